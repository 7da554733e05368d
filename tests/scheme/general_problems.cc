// Balances and independent answers for capacities, flux walls, periodic walls and moving domains.

#include "support.h"

#include <numbers>

namespace kinemesh::internal {
namespace {

using std::numbers::pi;
using testing::Combine;
using testing::Values;

const Keys hump = {"Dimension=1",
                   "Mesh/Cells=32",
                   "Equation/Initial value=0.2 + exp(-100*(x - 0.3)^2)",
                   "Equation/Diffusivity=0.01",
                   "Boundary/Default=flux: 0",
                   "Time/End=0.5"};
const Keys blob = hump + Keys{"Dimension=2", "Mesh/Cells=10", "Time/End=0.2",
                              "Equation/Initial value=0.2 + exp(-20*((x - 0.3)^2 + (y - 0.4)^2))"};

class GeneralProblems : public testing::TestWithParam<std::tuple<std::string, std::string>> {
protected:
  static Keys method() {
    return {"Scheme/Type=" + std::get<0>(GetParam()), "Mesh/Mover=" + std::get<1>(GetParam())};
  }
  static RunResult run(const Keys &keys) { return solve(case_of(keys + method())); }

  /// The relative change of the mass, beyond what is supplied.
  static double defect(const Keys &keys, double supplied = 0) {
    const RunResult result = run(keys);
    return std::abs((masses(result).back() - supplied) / masses(result).front() - 1);
  }
};

INSTANTIATE_TEST_SUITE_P(Methods, GeneralProblems,
                         Combine(Values("fd", "fe", "dealii"), Values("fixed", "deformation")));

TEST_P(GeneralProblems, KeepTheEnthalpy) {
  EXPECT_LT(defect(hump + Keys{"Equation/Capacity=1 + u^2", "Equation/Flux=u/2"}), 1e-8);
  EXPECT_LT(defect(hump + Keys{"Equation/Capacity=(2 + sin(6*x)) * (1 + u)"}), 1e-6);
  EXPECT_LT(defect(hump + Keys{"Equation/Capacity=if(x < 0.45, 1, if(x < 0.6, 1000, 3))"}), 1e-5);
}

TEST_P(GeneralProblems, KeepTheMassBetweenClosedOrJoinedWalls) {
  EXPECT_LT(
      defect(blob + Keys{"Equation/Diffusivity=0.1; 0.05; 0.05; 0.04", "Equation/Flux=u; -u^2"}),
      1e-7);
  EXPECT_LT(defect(blob + Keys{"Boundary/Default=periodic", "Equation/Flux=u^2; -3*u"}), 1e-7);
  EXPECT_LT(defect(hump + Keys{"Domain/Coordinates=spherical", "Domain/Upper corner=1 + t"}), 1e-8);
  EXPECT_LT(defect(blob + Keys{"Domain/Coordinates=cylindrical",
                               "Domain/Map=x * (1 + t*y); y * (1 - t/3)", "Equation/Flux=0; u/4"}),
            1e-7);
}

TEST_P(GeneralProblems, GainWhatAWallLetsIn) {
  EXPECT_LT(defect(hump + Keys{"Domain/Coordinates=spherical", "Domain/Upper corner=2",
                               "Boundary/X max=flux: 0.03"},
                   16 * pi * 0.03 * 0.5),
            1e-8);
  EXPECT_LT(
      defect(blob +
                 Keys{"Equation/Diffusivity=1",
                      "Boundary/Y min=flux: 5 where abs(x - 0.33) < 0.011 && t < 0.1 else flux: 0"},
             5 * 0.022 * 0.1),
      1e-5);
}

// u rises to 1/2 until t = 1/2, waits there for 2, and goes on.
TEST_P(GeneralProblems, NeverStepOverALatentHeat) {
  const RunResult result =
      run({"Dimension=1", "Mesh/Cells=8",
           "Equation/Capacity=1 + 2 * exp(-((u - 0.5)/1e-6)^2) / (sqrt(pi) * 1e-6)",
           "Equation/Diffusivity=1", "Equation/Source=1", "Time/End=3", "Time/Step=3",
           "Output/Quantities=level = mean(u)"});
  EXPECT_NEAR(user_value(result, "level"), 1, 1e-6);
}

// The resistances add, which leaves one equation for the casing's temperature.
TEST_P(GeneralProblems, ARadiatingWallOfLayersLosesWhatItTakesIn) {
  const RunResult result =
      solve(shipped("furnace-wall", method() + Keys{"Time/End=steady", "Time/Outputs=",
                                                    "Boundary/X min=dirichlet: furnace(1e5)"}));
  EXPECT_NEAR(user_value(result, "loss"), 552.154, 0.1);
  EXPECT_NEAR(user_value(result, "intake"), 552.154, 0.1);
  EXPECT_NEAR(user_value(result, "casing"), 334.897, 0.01);
}

// Smith and Hutton (1982) give these to about 0.02.
TEST_P(GeneralProblems, AnInletLiesBesideAnOutlet) {
  const RunResult result = solve(shipped(
      test_case("smith-hutton"),
      method() + Keys{"Mesh/Cells=81, 40",
                      "Boundary/Y min=dirichlet: 1 + tanh(10 * (2*x + 1)) where x < 0 else outflow",
                      "Output/Quantities=a = at(u, 0.3, 0); b = at(u, 0.4, 0); c = at(u, 0.5, 0); "
                      "d = at(u, 0.6, 0)"}));
  for (const auto &[name, u] : {std::pair("a", 1.985), {"b", 1.841}, {"c", 0.951}, {"d", 0.154}})
    EXPECT_NEAR(user_value(result, name), u, 0.045) << name;
  const Mesh &mesh = result.last_state.value().mesh;
  EXPECT_TRUE(std::ranges::any_of(mesh.block.boundary_nodes(2),
                                  [&](Offset i) { return std::abs(mesh.x[0][i]) < 1e-8; }));
}

TEST_P(GeneralProblems, APulseComesRoundAndProbesWrap) {
  const RunResult result =
      run({"Dimension=1", "Mesh/Cells=64", "Equation/Flux=u", "Equation/Diffusivity=1e-3",
           "Boundary/Default=periodic", "Time/End=3.5",
           "Equation/Initial value=exp(-((x - 0.5)/0.1)^2)",
           "Output/Quantities=seam = at(u, 0); beyond = at(u, -7); far = at(u, 0.5)"});
  EXPECT_NEAR(user_value(result, "seam"), 1 / std::sqrt(2.4), 0.015);
  EXPECT_NEAR(user_value(result, "beyond"), user_value(result, "seam"), 1e-12);
  EXPECT_NEAR(user_value(result, "far"), 0, 0.005);
}

} // namespace
} // namespace kinemesh::internal
