#include "systems.h"

#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {
namespace {

using testing::Combine;
using testing::Values;

class Systems : public testing::TestWithParam<std::tuple<std::string, std::string>> {
protected:
  static Keys scheme() { return {"Scheme/Type=" + std::get<0>(GetParam())}; }
  static Keys method() { return scheme() + Keys{"Mesh/Mover=" + std::get<1>(GetParam())}; }
  static RunResult run(const Keys &keys) { return solve(case_of(keys + method())); }
  static double drift(const RunResult &run) {
    return std::abs(masses(run).back() / masses(run).front() - 1);
  }
};

INSTANTIATE_TEST_SUITE_P(Methods, Systems,
                         Combine(Values("fd", "fe"), Values("fixed", "deformation")));

TEST_P(Systems, OfUsersAreOfSecondOrder) {
  EXPECT_NEAR(observed_order(case_of(crossed() + method()), "12,24"), 2, 0.3);
  EXPECT_NEAR(observed_order(case_of(elliptic() + method()), "24,48"), 2, 0.2);
}

TEST_P(Systems, OfWaterAreOfSecondOrderOverABed) {
  const Keys water =
      Keys{"Equation/Type=shallow-water", "Water/Bottom=0.3 * sin(2*x) * y", "Time/End=0.05"} +
      exact("h", "2 + 0.3 * sin(3*x + t) * cos(2*y)") + exact("u", "cos(x + y - t)") +
      exact("v", "x*y*t");
  EXPECT_NEAR(observed_order(case_of(water + method()), "12,24"), 2, 0.45);
}

// The states between the waves are those of the exact solutions.
TEST_P(Systems, FindTheWavesOfRiemannProblems) {
  const RunResult sod = solve(shipped(
      "sod", method() + Keys{std::string("Output/Quantities=a = at(rho, 0.6); b = at(rho, 0.77); "
                                         "speed = at(u, 0.7); load = at(p, 0.7)")}));
  for (const auto &[name, value] :
       {std::pair("a", 0.426319), {"b", 0.265574}, {"speed", 0.927453}, {"load", 0.303130}})
    EXPECT_NEAR(user_value(sod, name), value, 0.02 * value) << name;
  ASSERT_EQ(sod.field_errors.size(), 3);
  for (const auto &[name, errors] : sod.field_errors)
    EXPECT_THAT(errors.l1, AllOf(testing::Gt(1e-4), testing::Lt(0.02))) << name;

  Settings dry = shipped("dam-break",
                         method() + Keys{"Output/Quantities=gate = at(h, 5); least = minimum(h)"});
  dry.redefine("downstream=0");
  const RunResult ritter = solve(dry);
  EXPECT_NEAR(user_value(ritter, "gate"), 0.005 * 4 / 9, 1e-4);
  EXPECT_GE(user_value(ritter, "least"), 0);
  EXPECT_LT(ritter.errors.value().l1, 4e-5);
}

TEST_P(Systems, KeepAGasPositiveAsItIsTornApart) {
  const RunResult result =
      run(Keys{"Dimension=1", "Equation/Type=euler", "Equation/Reference=riemann",
               "Boundary/Default=outflow", "Time/End=0.05",
               "Output/Quantities=least = minimum(p); thinnest = minimum(rho)"} +
          field("rho", {"Initial value=1"}) + field("u", {"Initial value=if(x < 0.5, -5, 5)"}) +
          field("p", {"Initial value=0.4"}));
  EXPECT_GT(user_value(result, "least"), 0);
  EXPECT_THAT(user_value(result, "thinnest"), AllOf(testing::Gt(0), testing::Lt(0.05)));
  EXPECT_LT(result.errors.value().l1, 0.05);
}

TEST_P(Systems, ConserveBetweenWalls) {
  const Keys blast = Keys{"Equation/Type=euler", "Mesh/Cells=12", "Time/End=0.2"} +
                     field("rho", {"Initial value=1 + x"}) +
                     field("p", {"Initial value=if(hypot(x - 0.3, y - 0.2) < 0.2, 10, 0.1)"});
  EXPECT_LT(drift(run(blast)), 1e-13);
  EXPECT_LT(drift(run(blast + Keys{"Domain/Upper corner=1 - t, 1"})), 1e-13);
  EXPECT_LT(drift(solve(shipped(test_case("chemotaxis"), method() + Keys{"Mesh/Cells=10"}))), 1e-9);
}

TEST_P(Systems, KeepAWetLakeAndAUniformStreamOnAMovingMesh) {
  const Keys mover = std::get<1>(GetParam()) == "fixed" ? Keys{"Mesh/Mover=prescribed", wobble(2)}
                                                        : Keys{"Mesh/Monitor/Type=curvature"};
  const RunResult lake =
      solve(case_of(Keys{"Equation/Type=shallow-water", "Mesh/Cells=10", "Time/End=0.2",
                         "Definitions=bed = max(0, 0.4 - hypot(x - 0.4, y - 0.6))",
                         "Water/Bottom=bed", "Output/Quantities=flow = maximum(hypot(u, v))"} +
                    field("h", {"Initial value=1 - bed"}) + method() + mover));
  EXPECT_LT(user_value(lake, "flow"), 1e-12);
  EXPECT_LT(drift(lake), 1e-13);
  EXPECT_LT(lake[reported::min_jacobian].value(), 0.98);

  const RunResult stream =
      solve(case_of(Keys{"Dimension=3", "Equation/Type=euler", "Mesh/Cells=4", "Time/End=0.1",
                         "Mesh/Mover=prescribed", wobble(3)} +
                    scheme() + field("rho", {"Exact solution=2"}) +
                    field("w", {"Exact solution=0.5"}) + field("p", {"Exact solution=3"})));
  for (const auto &[name, errors] : stream.field_errors)
    EXPECT_LT(errors.max, 1e-13) << name;
}

// Two species with the exact front u = 1 / (1 + exp(x - t/2)), v = (1 - u)^2.
TEST_P(Systems, DoNotDependOnTheFieldsUnits) {
  const auto front = [&](const std::string &unit) {
    return run(Keys{"Dimension=1", "Equation/Fields=u, v", "Domain/Lower corner=-15",
                    "Domain/Upper corner=20", "Time/End=10",
                    "Definitions=unit = " + unit + "; s = 1 / (1 + exp(x - t/2)); w = v / unit"} +
               field("u", {"Diffusivity=1", "Source=u * (1.5 - 1.5*u - 2*w)", "Exact solution=s"}) +
               field("v", {"Diffusivity=0.5", "Source=v * (3 - 3*w - 6*u)",
                           "Exact solution=unit * (1 - s)^2"}))
        .errors.value()
        .l2;
  };
  EXPECT_LT(front("1"), 0.01);
  EXPECT_NEAR(front("1e9") / front("1"), 1, 0.02);
}

TEST_P(Systems, TakeThirtyTwoFields) {
  Keys chain = {"Dimension=1", "Mesh/Cells=4", "Time/End=3", "Time/Step=0.05",
                "Output/Quantities=third = mean(c3); last = mean(c31)"};
  std::string names = "Equation/Fields=c0";
  for (int k = 1; k < 32; ++k) {
    const std::string name = "c" + std::to_string(k);
    names += ", " + name;
    chain = chain + field(name, {"Source=c" + std::to_string(k - 1) + " - " + name});
  }
  chain = chain + field("c0", {"Source=-c0", "Initial value=1"});
  const RunResult result = run(chain + Keys{names});
  EXPECT_NEAR(user_value(result, "third"), 4.5 * std::exp(-3), 1e-4); // Poisson's distribution
  EXPECT_NEAR(user_value(result, "last"), 0, 1e-12);
  EXPECT_THAT(refusal([&] { run(chain + Keys{names + ", more"}); }), HasSubstr("at most 32"));
}

TEST_P(Systems, RefuseBadInputByItsKey) {
  const Keys pair = Keys{"Dimension=1", "Equation/Fields=a, b"} + field("a", {"Initial value=x"});
  const Keys whole = pair + field("b", {"Initial value=1"});
  const auto complaint = [&](const Keys &keys) { return refusal([&] { run(keys); }); };
  EXPECT_THAT(complaint(pair),
              AllOf(HasSubstr("Equation/Fields"), HasSubstr("subsection Field b")));
  EXPECT_THAT(complaint(whole + field("c", {"Source=1"})), HasSubstr("unknown field 'c'"));
  EXPECT_THAT(complaint(whole + Keys{"Equation/Diffusivity=1"}),
              HasSubstr("subsection of a field"));
  EXPECT_THAT(complaint(whole + Keys{"Time/End=steady"}), HasSubstr("in time only"));
  EXPECT_THAT(complaint(whole + Keys{"Equation/Positive=a - 0.5"}),
              HasSubstr("a - 0.5 is negative at x = 0"));
  EXPECT_THAT(
      complaint(whole + field("a", {"Flux=b"}) + field("b", {"Flux=-a"})),
      AllOf(HasSubstr("Field a/Flux"), HasSubstr("complex eigenvalues"), HasSubstr("at x =")));
  EXPECT_THAT(
      refusal([&] { solve(shipped("sod", method() + field("rho", {"Initial value=0.9 - x"}))); }),
      AllOf(HasSubstr("Field rho/Initial value"), HasSubstr("not positive at x = 1")));
  EXPECT_THAT(
      study(StudyKind::single, case_of(whole + method() + field("b", {"Source=sqrt(0.5 - t)"})))
          .front()
          .failure.value_or(""),
      HasSubstr("Field b/Source"));
}

} // namespace
} // namespace kinemesh::internal
