// Manufactured solutions for each part of the general equation, its walls and its domain.

#include "support.h"

#include <map>

namespace kinemesh::internal {
namespace {

using testing::Combine;
using testing::Values;

const Keys line = {"Dimension=1", "Equation/Exact solution=1.5 + sin(3*x + t) * exp(-t)"};
const Keys plane = {"Dimension=2", "Equation/Exact solution=1.5 + sin(3*x + t) * cos(2*y - t)"};
const Keys ball = {"Dimension=1", "Domain/Coordinates=spherical",
                   "Equation/Exact solution=1 + cos(3*x) * exp(-t)"};

const std::map<std::string, Keys> problems = {
    {"capacity",
     line + Keys{"Equation/Capacity=(2 + sin(3*x)) * (1 + u^2)", "Equation/Flux=u^2/4"}},
    {"capacity that is no product", line + Keys{"Equation/Capacity=2 + sin(x*u)"}},
    {"capacity in the plane", plane + Keys{"Equation/Capacity=1 + x*y + u"}},
    {"tensor", plane + Keys{"Equation/Diffusivity=1 + x; 0.4*y; 0.4*y; 0.5 + u^2/4",
                            "Boundary/X min=neumann: exact", "Boundary/X max=robin: u; exact",
                            "Boundary/Y max=flux: exact"}},
    {"flux", plane + Keys{"Equation/Flux=u^2/2; u/2", "Boundary/Default=flux: exact"}},
    {"where", plane + Keys{"Boundary/Default=exact where x + y < 0.5 else flux: exact where x < "
                           "0.6 else neumann: exact"}},
    {"periodic",
     {"Dimension=2", "Equation/Velocity=1; 0.5", "Equation/Diffusivity=0.01",
      "Boundary/Default=periodic",
      "Equation/Exact solution=exp(sin(2*pi*(x - t)) + cos(2*pi*(y - t/2)))"}},
    {"ring",
     plane + Keys{"Domain/Lower corner=1, 0", "Domain/Upper corner=2, 2*pi",
                  "Domain/Map=x*cos(y); x*sin(y)", "Equation/Exact solution=sin(x + t) * cos(y)",
                  "Boundary/Y min=periodic", "Boundary/Y max=periodic"}},
    {"sphere", ball + Keys{"Equation/Diffusivity=1 + u/3", "Equation/Flux=x*u"}},
    {"cylinder",
     {"Dimension=2", "Domain/Coordinates=cylindrical", "Equation/Velocity=x; 1",
      "Equation/Diffusivity=1", "Equation/Exact solution=1 + cos(3*x) * sin(2*y + t)",
      "Boundary/X max=flux: exact"}},
    {"moving corners", line + Keys{"Domain/Lower corner=-t^2", "Domain/Upper corner=1 + t",
                                   "Boundary/X max=flux: exact"}},
    {"growing sphere", ball + Keys{"Domain/Upper corner=1 + t", "Equation/Capacity=1 + x",
                                   "Boundary/X max=flux: exact"}},
    {"moving map", plane + Keys{"Domain/Map=x * (1 + t*y); y + 0.3*t*sin(3*x)"}}};

Settings problem(const std::string &name, const Keys &keys) {
  return case_of(Keys{"Equation/Source=manufactured", "Equation/Diffusivity=0.3", "Time/End=0.2"} +
                 problems.at(name) + keys);
}

class GeneralOrders : public testing::TestWithParam<std::tuple<std::string, std::string>> {
protected:
  static Keys method() {
    return {"Scheme/Type=" + std::get<0>(GetParam()), "Mesh/Mover=" + std::get<1>(GetParam())};
  }
};

INSTANTIATE_TEST_SUITE_P(Methods, GeneralOrders,
                         Combine(Values("fd", "fe", "dealii"), Values("fixed", "deformation")));

// An adapted mesh is not quite the coarser one refined, so its order scatters more.
TEST_P(GeneralOrders, AreTwo) {
  const double scatter = std::get<1>(GetParam()) == "fixed" ? 0.25 : 0.4;
  for (const auto &[name, keys] : problems)
    EXPECT_NEAR(
        observed_order(problem(name, method()), keys.front() == line.front() ? "24,48" : "12,24"),
        2, scatter)
        << name;
}

TEST_P(GeneralOrders, AreTwoForSteadyStates) {
  const Keys steady = method() + Keys{"Time/End=steady"};
  EXPECT_NEAR(
      observed_order(
          problem("tensor", steady + Keys{"Equation/Exact solution=2 + sin(3*x) * cos(2*y)"}),
          "12,24"),
      2, 0.3);
  EXPECT_NEAR(
      observed_order(problem("sphere", steady + Keys{"Equation/Exact solution=1 + cos(3*x)"}),
                     "24,48"),
      2, 0.3);
  EXPECT_NEAR(observed_order(
                  problem("flux", steady + Keys{"Equation/Flux=0; 0",
                                                "Equation/Exact solution=sin(2*pi*x) * exp(y)",
                                                "Boundary/X min=periodic",
                                                "Boundary/X max=periodic", "Boundary/Y min=exact"}),
                  "12,24"),
              2, 0.3);
}

TEST_P(GeneralOrders, AreThreeForQuadraticElements) {
  if (std::get<0>(GetParam()) == "fd")
    GTEST_SKIP() << "differences have no degree";
  for (const char *name : {"capacity", "sphere", "moving corners"})
    EXPECT_NEAR(observed_order(problem(name, method() + Keys{"Scheme/Degree=2"}), "12,24"), 3, 0.45)
        << name;
}

} // namespace
} // namespace kinemesh::internal
