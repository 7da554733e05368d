// Problems on which a scheme can be wrong without any sign of it. Each has an answer of its own.

#include "support.h"

#include <kinemesh/grid/loops.h>

#include <numbers>

namespace kinemesh::internal {
namespace {

using std::numbers::pi;
using testing::Combine;
using testing::Values;

class HardProblems : public testing::TestWithParam<std::tuple<const char *, const char *>> {
protected:
  static Keys method() {
    return {std::string("Scheme/Type=") + std::get<0>(GetParam()),
            std::string("Mesh/Mover=") + std::get<1>(GetParam())};
  }
  static bool moves() { return std::get<1>(GetParam()) != std::string("fixed"); }
  static RunResult run(const Keys &keys) {
    return solve(case_of(Keys{"Dimension=1"} + keys + method()));
  }
  static RunResult run_file(const std::string &name, const Keys &keys = {}) {
    return solve(shipped(test_case(name), keys + method()));
  }
};

INSTANTIATE_TEST_SUITE_P(Methods, HardProblems,
                         Combine(Values("fd", "fe"), Values("fixed", "deformation")));

double at(const RunResult &run, double x, double y = 0) {
  const Solution solution = run.last_state.value();
  return solution.sample(solution.fields.front(), std::vector<Point>{{x, y}}, Outside::nearest)
      .front();
}

void expect_range(const RunResult &run, double lower, double upper) {
  const Field &u = run.last_state.value().fields.front();
  EXPECT_GE(range_of(u.support, u.values).lower, lower);
  EXPECT_LE(range_of(u.support, u.values).upper, upper);
}

double steps(const RunResult &run) {
  return run[reported::steps].value();
}

// By Oleinik's condition, one shock of speed 12.
TEST_P(HardProblems, ACubicFluxMakesOneShock) {
  const RunResult result =
      run_file("cubic-flux-wrong-shock", {moves() ? "Mesh/Cells=50" : "Mesh/Cells=200"});
  EXPECT_NEAR(at(result, 2.75), 4, 0.02);
  EXPECT_NEAR(at(result, 3.05), -2, 0.04);
  EXPECT_NEAR(at(result, 3.4), -2, 1e-3);
  expect_range(result, -2, 4);
}

// By the flux's convex hull: shocks at -0.2320 and 0.3018, and a fan from -0.032 to 0.034.
TEST_P(HardProblems, BuckleyLeverettHasTwoShocksAndAFan) {
  const RunResult result =
      run_file("buckley-leverett", {moves() ? "Mesh/Cells=50" : "Mesh/Cells=256"});
  for (const auto &[x, u] : {std::pair(-0.25, -3.0), {-0.21, -0.028}, {0.28, 0.031}, {0.32, 3}})
    EXPECT_NEAR(at(result, x), u, 0.03) << x;
  expect_range(result, -3, 3);
}

// Neumann's similarity solution.
TEST_P(HardProblems, AMeltingFrontDoesNotLock) {
  const RunResult result = run_file("enthalpy-front-locks");
  EXPECT_NEAR(at(result, 0.1), 100.683, 0.01);
  EXPECT_LT(steps(result), 500);
}

// By finite volumes with faces on the layers' borders, on 1600 cells.
TEST_P(HardProblems, KinksBetweenLayersCostFewSteps) {
  const RunResult result = run_file("layers-moving-mesh-crawls");
  EXPECT_NEAR(at(result, 0.08), 289.212, 0.1);
  EXPECT_LT(steps(result), moves() ? 800 : 100);
}

// By finite volumes for Kirchhoff's potential, on 1600 cells.
TEST_P(HardProblems, LoamStaysWhereItsLawsHaveAValue) {
  const RunResult result =
      run_file("loam-infiltration-nan", {moves() ? "Mesh/Cells=50" : "Mesh/Cells=100"});
  EXPECT_NEAR(at(result, 20), 0.4240, 5e-4);
  EXPECT_NEAR(at(result, 40), 0.3986, 1e-3);
  expect_range(result, 0.1, 0.425);
}

// By shooting.
TEST_P(HardProblems, MonodUptakeLeavesAPositiveRest) {
  EXPECT_NEAR(at(run_file("monod-negative-steady"), 3e-4), 2.518e-4, 2.5e-5);
}

TEST_P(HardProblems, NarrowDataCountInFull) {
  EXPECT_NEAR(at(run_file("narrow-source-unseen"), 1e-5), 5e20, moves() ? 2e18 : 1e18);
  EXPECT_NEAR(at(run_file("short-pulse-missed"), 50), 350, 0.2);
  EXPECT_NEAR(at(run_file("thin-layer-unseen"), 0.5), 997.512, 0.01);
}

TEST_P(HardProblems, ASpikeAndATrainOfPulsesKeepTheirMass) {
  const RunResult result =
      run({"Mesh/Cells=20", "Time/End=4", "Equation/Diffusivity=1",
           "Equation/Initial value=if(abs(x - 0.5123) < 1e-6, 5e5, 0)",
           "Boundary/X min=neumann: if(abs(fmod(t, 1) - 0.5) < 1e-5, 5e4, 0)"});
  EXPECT_NEAR(masses(result).front(), 1, 1e-4);
  EXPECT_NEAR(masses(result).back(), 5, 1e-3);
}

TEST_P(HardProblems, AHeaterBetweenTheNodesDeliversItsPower) {
  const RunResult result =
      run({"Dimension=2", "Mesh/Cells=10", "Time/End=0.1", "Equation/Diffusivity=1",
           "Equation/Source=(hypot(x - 0.31, y - 0.42) < 1e-3) / (pi * 1e-6)",
           "Boundary/Y min=neumann: (abs(x - 0.77) < 1e-4) / 2e-4"});
  EXPECT_NEAR(masses(result).back(), 0.2, 0.002);
}

TEST_P(HardProblems, AnObliqueBarrierHoldsItsJump) {
  const RunResult result =
      run({"Dimension=2", "Mesh/Cells=24", "Time/End=steady", "Definitions=s = 0.8*x + 0.6*y",
           "Equation/Diffusivity=if(abs(s - 0.7) < 5e-5, 1e-4, 1)",
           "Equation/Exact solution=s + 9999 * max(0, min(1e-4, s - 0.69995))"});
  EXPECT_NEAR(at(result, 0.3, 0.3), 0.42, 0.03);
  EXPECT_NEAR(at(result, 0.8, 0.7), 2.06, 0.03);
}

TEST_P(HardProblems, CarriedJumpsKeepTheirBounds) {
  expect_range(run_file("rotation", {"Mesh/Cells=32", "Time/End=1"}), 0, 1);
  const RunResult skew = run_file("skew", {"Mesh/Cells=32"});
  expect_range(skew, 0, 1);
  EXPECT_NEAR(at(skew, 0.9, 0.5), 1, 0.01);
  EXPECT_NEAR(at(skew, 0.1, 0.1), 0, 0.01);
}

TEST_P(HardProblems, TheLimiterKeepsTheMass) {
  const RunResult result =
      run({"Dimension=2", "Mesh/Cells=24", "Time/End=0.15", "Equation/Flux=u^2; sin(u)",
           "Equation/Initial value=hypot(x - 0.4, y - 0.4) < 0.12"});
  expect_range(result, 0, 1);
  EXPECT_NEAR(masses(result).front(), pi * 0.0144, 2e-4);
  EXPECT_NEAR(masses(result).back(), masses(result).front(), 2e-5);
}

TEST_P(HardProblems, FishersFrontStaysBetweenItsStates) {
  const RunResult result =
      run({"Domain/Upper corner=200", "Time/End=40", "Mesh/Cells=100", "Equation/Diffusivity=1",
           "Equation/Source=u*(1 - u)", "Equation/Initial value=x < 10"});
  expect_range(result, 0, 1 + 1e-9);
  EXPECT_GT(at(result, 65), 0.9);
  // It is near x = 84. The long cells of a moving mesh let its leading edge run ahead.
  if (moves())
    EXPECT_TRUE(result.warnings.has(Doubt::unresolved_solution));
  else
    EXPECT_LT(at(result, 150), 1e-12);
}

// Smith and Hutton (1982) give these to about 0.02.
TEST_P(HardProblems, ATurningFlowHasASteadyState) {
  const RunResult result = run_file("smith-hutton");
  for (const auto &[x, u] :
       {std::pair(0.3, 1.985), {0.4, 1.841}, {0.5, 0.951}, {0.6, 0.154}, {0.7, 0.001}})
    EXPECT_NEAR(at(result, x), u, 0.045) << x;
}

TEST_P(HardProblems, ASedimentKeepsItsMass) {
  const RunResult result = run({"Time/End=steady", "Mesh/Cells=100", "Equation/Diffusivity=0.1",
                                "Equation/Flux=-u", "Equation/Initial value=1",
                                "Boundary/X min=robin: -10; 0", "Boundary/X max=robin: 10; 0"});
  EXPECT_NEAR(at(result, 0), 10 / (1 - std::exp(-10)), 0.1);
}

// Bratu's problem has u(1/2) = 0.140539 and 4.091467.
TEST_P(HardProblems, AnUnstableStateIsKeptOnlyNearItsGuess) {
  const Keys bratu = {"Time/End=steady", "Mesh/Cells=100", "Equation/Diffusivity=1",
                      "Equation/Source=exp(u)", "Boundary/Default=dirichlet: 0"};
  const RunResult lower = run(bratu);
  EXPECT_NEAR(at(lower, 0.5), 0.140539, 1e-4);
  EXPECT_TRUE(lower.warnings.all.empty());
  const RunResult upper = run(bratu + Keys{"Equation/Initial value=4*sin(pi*x)"});
  EXPECT_NEAR(at(upper, 0.5), 4.091467, 0.01);
  EXPECT_TRUE(upper.warnings.has(Doubt::unstable_steady_state));
  const RunResult grown =
      run(bratu + Keys{"Equation/Source=1000*u*(1 - u)", "Equation/Initial value=0.01*sin(pi*x)"});
  EXPECT_NEAR(at(grown, 0.5), 1, 1e-4);
  EXPECT_TRUE(grown.warnings.all.empty());
}

} // namespace
} // namespace kinemesh::internal
