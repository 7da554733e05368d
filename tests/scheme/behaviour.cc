#include "support.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/output/presentation.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

class Behaviour : public testing::TestWithParam<const char *> {
protected:
  static Keys scheme() { return {std::string("Scheme/Type=") + GetParam()}; }

  /// The case on its fixed mesh and on its moving one.
  static std::vector<RunResult> compare(const Settings &settings) {
    return study(StudyKind::comparison, settings, {.schemes = option(GetParam())});
  }
};

INSTANTIATE_TEST_SUITE_P(Schemes, Behaviour, testing::Values("fd", "fe"));

TEST_P(Behaviour, TheSharpWhirlpoolGainsFromMoving) {
  const RunResult moving = compare(shipped("whirlpool-sharp")).back();
  EXPECT_LE(moving.errors.value().l2, 2e-2);
  EXPECT_GE(moving[reported::gain].value(), 2);
}

TEST_P(Behaviour, TheBurgersFrontIsResolvedOnEightyCells) {
  EXPECT_LE(solve(shipped("burgers-front", scheme())).errors.value().l2, 1e-3);
}

TEST_P(Behaviour, TheMovingMeshWinsOnThinFeaturesWithDefaultSettings) {
  const std::vector<Keys> cases = {
      {"Title=bistable front", "Definitions=e = 0.01; a = 0.25; c = sqrt(2)*(0.5 - a)",
       "Equation/Diffusivity=e", "Equation/Source=u*(1 - u)*(u - a)/e",
       "Equation/Exact solution=1/(1 + exp((0.8*x + 0.6*y - 0.4 - c*t)/(sqrt(2)*e)))",
       "Mesh/Cells=48"},
      {"Title=rotating pulse", "Domain/Lower corner=-1", "Equation/Velocity=-y; x", "Time/End=2",
       "Mesh/Cells=48",
       "Equation/Exact solution=exp(-((x - cos(t)/2)^2 + (y - sin(t)/2)^2)/0.008)"},
      {"Title=long channel", "Domain/Upper corner=10, 1", "Equation/Velocity=1; 0",
       "Equation/Diffusivity=1e-3",
       "Equation/Exact solution=erfc((x - t + 0.3*y - 1)/sqrt(1.09*4e-3*t))/2", "Time/Start=0.5",
       "Time/End=2", "Mesh/Cells=100x12"},
      {"Title=heated soil", "Domain/Upper corner=5, 2", "Equation/Diffusivity=1e-7",
       "Time/Start=1e3", "Time/End=1e5", "Equation/Exact solution=300 + 40*erfc(x/sqrt(4e-7*t))",
       "Mesh/Cells=40x16"},
      {"Title=cubic flux", "Dimension=1", "Equation/Flux=u^3", "Equation/Diffusivity=2e-3",
       "Time/End=0.5", "Equation/Exact solution=sqrt((1 - tanh((x - 0.2 - t)/2e-3))/2)"}};
  for (const Keys &keys : cases)
    EXPECT_GT(compare(case_of(keys)).back()[reported::gain].value(), 3) << keys.front();
}

// Mass fixes where a shock is: by Rankine and Hugoniot it has moved 1/2 in unit time.
TEST_P(Behaviour, AShockMovesAtTheRightSpeedWithoutLargeWiggles) {
  const RunResult run = solve(case_of(scheme() + Keys{"Dimension=1", "Equation/Flux=u^2/2",
                                                      "Equation/Exact solution=x < 0.2 + t/2"}));
  const Field &u = run.last_state.value().fields.front();
  EXPECT_LT(run.errors.value().l1, 2.5e-3);
  EXPECT_NEAR(masses(run).back() - masses(run).front(), 0.5, 1e-3);
  EXPECT_LT(maximum(u.support, u.support.node_range(), entries(u.values)), 1.05);
  EXPECT_GT(minimum(u.support, u.support.node_range(), entries(u.values)), -0.05);
}

TEST_P(Behaviour, AJumpThatViolatesEntropyOpensIntoAFan) {
  const Keys keys = {"Dimension=1",
                     "Domain/Lower corner=-1",
                     "Equation/Flux=u^2/2",
                     "Equation/Initial value=sign(x - 1e-3)",
                     "Equation/Exact solution=max(-1, min(1, x/(t + 1e-9)))",
                     "Time/End=0.5"};
  for (const RunResult &run : compare(case_of(keys)))
    EXPECT_LT(run.errors.value().l1, 0.03) << run.mover;
}

// Explicit steps would number about 2600 for the diffusion, and 500000 for the source.
TEST_P(Behaviour, StiffTermsDoNotSetTheStep) {
  const RunResult heat =
      solve(case_of(scheme() + Keys{"Equation/Diffusivity=1", "Mesh/Cells=80", "Time/End=0.1",
                                    "Equation/Exact solution=exp(-2*pi^2*t)*sin(pi*x)*sin(pi*y)"}));
  EXPECT_LT(heat[reported::steps].value(), 150);
  EXPECT_LT(heat.errors.value().l2, 1e-4);
  const RunResult relaxation = solve(
      case_of(scheme() + Keys{"Dimension=1", "Equation/Source=1e6*(sin(x + t) - u) + cos(x + t)",
                              "Equation/Exact solution=sin(x + t)"}));
  EXPECT_LT(relaxation[reported::steps].value(), 300);
  EXPECT_LT(relaxation.errors.value().l2, 1e-4);
}

// u = erfc(x / sqrt(4 D (t - 0.5))) once the wall's value has jumped.
TEST_P(Behaviour, DataMaySwitchOnInTheMiddleOfARun) {
  const Keys keys = {"Dimension=1", "Equation/Diffusivity=0.01", "Equation/Initial value=0",
                     "Boundary/X min=dirichlet: t > 0.51",
                     "Equation/Exact solution=if(t > 0.51, erfc(x/sqrt(0.04*(t - 0.51))), 0)"};
  for (const RunResult &run : compare(case_of(keys)))
    EXPECT_LT(run.errors.value().l2, 3e-3) << run.mover;
}

// A sixteenth of the run is a whole number of periods, so a scheme's stages alone would see no
// flow.
TEST_P(Behaviour, PeriodicAndSwitchedDataAreNotSteppedOver) {
  for (const Keys &keys :
       {Keys{"Equation/Velocity=sin(32*pi*t)^2",
             "Equation/Exact solution=tanh((x - 0.2 - t/2 + sin(64*pi*t)/(128*pi))/0.02)"},
        Keys{"Equation/Velocity=sin(40*pi*t) > 0.5",
             "Equation/Exact solution=tanh((x - 0.2 - t/3)/0.02)"},
        Keys{"Equation/Source=max(0, sin(64*pi*t))", "Equation/Exact solution=280 + t/pi",
             "Boundary/Default=neumann: 0"}})
    EXPECT_LT(solve(case_of(scheme() + Keys{"Dimension=1"} + keys)).errors.value().l2, 3e-3)
        << keys.front();
}

TEST_P(Behaviour, AThinBoxIsNoHarderThanASquare) {
  const auto error = [](const std::string &height) {
    return solve(case_of(scheme() +
                         Keys{"Domain/Upper corner=1, " + height, "Equation/Velocity=1; 0",
                              "Equation/Diffusivity=1e-3", "Mesh/Cells=32",
                              "Equation/Exact solution=erfc((x - 0.2 - t)/sqrt(4e-3*(t + 0.05)))",
                              "Time/End=0.5", "Boundary/Y min=neumann: 0",
                              "Boundary/Y max=neumann: 0"}))
        .errors.value()
        .l2;
  };
  EXPECT_LT(error("1e-4"), 1.5 * error("1"));
}

TEST_P(Behaviour, AnUndershootDoesNotEndARunWithARootOfU) {
  const Keys barenblatt = {"Dimension=1",
                           "Definitions=n = 1.5; s = (1 + 2*(n + 2)*t/n)^(1/(n + 2))",
                           "Domain/Upper corner=3",
                           "Equation/Diffusivity=u^n",
                           "Boundary/Default=neumann: 0",
                           "Equation/Exact solution=max(0, 1 - (x/s)^2)^(1/n)/s"};
  for (const RunResult &run : compare(case_of(barenblatt)))
    EXPECT_LT(run.errors.value().l1, 3e-3) << run.mover;
  EXPECT_THAT(
      compare(case_of({"Dimension=1", "Equation/Source=sqrt(u) - 2", "Equation/Initial value=1"}))
          .front()
          .failure.value(),
      HasSubstr("Source is NaN"));
}

TEST_P(Behaviour, SteadyStatesOfPureAdvectionAndSteepDiffusion) {
  const Keys advection = {"Equation/Velocity=1; 0.5",
                          "Equation/Exact solution=tanh((y - x/2 - 0.2)/0.03)",
                          "Boundary/X max=outflow", "Boundary/Y max=outflow"};
  const Keys diffusion = {"Equation/Diffusivity=exp(5*u)",
                          "Equation/Exact solution=log(1 + (exp(5) - 1)*x)/5",
                          "Equation/Initial value=0"};
  for (const Keys &keys : {advection, diffusion})
    EXPECT_LT(
        compare(case_of(keys + Keys{"Time/End=steady", "Mesh/Cells=32"})).back().errors.value().l2,
        0.01)
        << keys.front();
}

TEST_P(Behaviour, SteadyIterationsStayBoundedUnderRefinement) {
  const auto runs = study(StudyKind::convergence, shipped("poisson-layer"),
                          {option(GetParam()), option("deformation"), option("64,128")});
  EXPECT_LE(runs.back().quantities.find("linear_solver/most_iterations").value(),
            std::string(GetParam()) == "fe" ? 15 : 30);
  EXPECT_THAT(make_summary({}, {runs.back()}),
              HasSubstr(std::string(GetParam()) == "fe" ? R"("method": "multigrid")"
                                                        : R"("method": "amg")"));
  EXPECT_LT(
      runs.back().errors.value().l2,
      0.5 * solve(shipped("poisson-layer", scheme() + Keys{"Mesh/Mover=fixed"})).errors.value().l2);
}

// Multigrid stalls on the skew cells around this peak, and the sparse LU must take over.
TEST_P(Behaviour, ASharpPeakIsSolvedOnAFineSkewMesh) {
  const RunResult run = solve(
      case_of(scheme() + Keys{"Mesh/Cells=256", "Mesh/Adaptations=2", "Time/End=steady",
                              "Equation/Diffusivity=1", "Equation/Source=manufactured",
                              "Equation/Exact solution=exp(-400 * ((x - 0.6)^2 + (y - 0.3)^2))"}));
  EXPECT_LT(run[reported::min_angle].value(), 25);
  EXPECT_LT(run.errors.value().l2, 2e-5);
}

TEST_P(Behaviour, ASteadyBoundaryLayerIsFound) {
  const Keys keys = {"Time/End=steady",
                     "Equation/Velocity=1; 0",
                     "Equation/Diffusivity=2e-3",
                     "Mesh/Cells=48x8",
                     "Equation/Exact solution=exp((x - 1)/2e-3)",
                     "Equation/Initial value=0"};
  EXPECT_GT(compare(case_of(keys)).back()[reported::gain].value(), 10);
}

TEST_P(Behaviour, ASteadyShockIsFoundFromAPoorGuess) {
  const Keys keys = {"Dimension=1",
                     "Time/End=steady",
                     "Equation/Flux=u^2/2",
                     "Equation/Diffusivity=0.03",
                     "Equation/Exact solution=-tanh((x - 0.9)/0.06)",
                     "Equation/Initial value=0"};
  EXPECT_LT(compare(case_of(keys)).back().errors.value().l2, 5e-3);
}

TEST_P(Behaviour, LinearSolversAgree) {
  const Keys keys = scheme() + Keys{"Mesh/Cells=16", "Time/End=0.4", "Time/Method=imex",
                                    "Time/Step=0.005", "Mesh/Mover=fixed"};
  const double direct =
      solve(shipped("burgers-front", keys + Keys{"Scheme/Linear solver=direct"})).errors.value().l2;
  for (const std::string method : {"ilu", "amg"})
    EXPECT_NEAR(solve(shipped("burgers-front", keys + Keys{"Scheme/Linear solver=" + method}))
                    .errors.value()
                    .l2,
                direct, 1e-6);
}

} // namespace
} // namespace kinemesh::internal
