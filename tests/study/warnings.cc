// Each kind of warning where it is due, and not where it is not.

#include "launch.h"

#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

bool warns(Doubt doubt, const Keys &keys) {
  return solve(case_of(Keys{"Dimension=1", "Mesh/Mover=fixed"} + keys)).warnings.has(doubt);
}

TEST(Doubts, AnUnlimitedSchemeSaysWhenItOvershoots) {
  const Keys step = {"Equation/Velocity=1", "Equation/Initial value=x < 0.3", "Time/End=0.3"};
  for (const Keys &scheme : {Keys{"Scheme/Upwinding=central"},
                             {"Scheme/Type=fe", "Scheme/Degree=2"},
                             {"Scheme/Type=dealii"},
                             {"Scheme/Type=fe", "Scheme/Limiting=off"}})
    EXPECT_TRUE(warns(Doubt::out_of_bounds, step + scheme)) << scheme.back();
  for (const char *scheme : {"Scheme/Type=fd", "Scheme/Type=fe"})
    EXPECT_FALSE(warns(Doubt::out_of_bounds, step + Keys{scheme}));
}

TEST(Doubts, UnlimitedElementsDoubtACompoundWave) {
  const Keys jump = {"Scheme/Type=fe", "Equation/Flux=u^3",
                     "Equation/Initial value=if(x < 0.2, 1, -0.5)", "Time/End=0.2"};
  EXPECT_TRUE(warns(Doubt::unresolved_solution, jump + Keys{"Scheme/Degree=2"}));
  EXPECT_FALSE(warns(Doubt::unresolved_solution, jump));
}

TEST(Doubts, AClosedBoxMustKeepItsMass) {
  const auto leaks = [](const char *cells) {
    return solve(shipped("weiss", {cells, "Equation/Initial value=x*x*y"}))
        .warnings.has(Doubt::open_balance);
  };
  EXPECT_TRUE(leaks("Mesh/Cells=16"));
  EXPECT_FALSE(warns(Doubt::open_balance, {"Equation/Velocity=1", "Equation/Initial value=x"}));
}

TEST(Doubts, DataThatAreNotIntegratedAreNamed) {
  const std::string spike = "exp(-((x - 0.4321)/1e-5)^2)";
  const Keys source = {"Equation/Diffusivity=1", "Equation/Source=" + spike};
  EXPECT_FALSE(warns(Doubt::unresolved_data, source));
  EXPECT_TRUE(warns(Doubt::unresolved_data, source + Keys{"Scheme/Type=fd-cells"}));
  EXPECT_TRUE(warns(Doubt::unresolved_data,
                    {"Equation/Velocity=1 - 0.999*" + spike, "Equation/Initial value=x"}));
  EXPECT_TRUE(warns(Doubt::unresolved_data,
                    {"Equation/Diffusivity=if(x < 0.43, 1, 0.01)", "Scheme/Type=fd-cells"}));
  const Keys pulse = {"Equation/Diffusivity=1", "Equation/Source=abs(t - 0.4321) < 1e-5"};
  EXPECT_FALSE(warns(Doubt::unresolved_data, pulse));
  EXPECT_TRUE(warns(Doubt::unresolved_data, pulse + Keys{"Time/Step=0.1"}));
}

TEST(Doubts, HigherDegreesAndDealIIIntegrateDataToo) {
  for (const Keys &scheme : {Keys{"Scheme/Type=fe", "Scheme/Degree=3"}, {"Scheme/Type=dealii"}})
    for (const auto &[name, x, u] :
         {std::tuple("narrow-source-unseen", 1e-5, 5e20), {"thin-layer-unseen", 0.5, 997.512}}) {
      const RunResult run = solve(shipped(test_case(name), scheme + Keys{"Mesh/Mover=fixed"}));
      const Solution last = run.last_state.value();
      EXPECT_NEAR(last.sample(last.fields.front(), std::vector<Point>{{x}}, Outside::nan).front() /
                      u,
                  1, 2e-3)
          << name;
    }
}

TEST(Doubts, AFrontThatSticksToTheGridIsUnresolved) {
  EXPECT_TRUE(solve(shipped(test_case("allen-cahn"), {"Mesh/Mover=fixed"}))
                  .warnings.has(Doubt::unresolved_solution));
  EXPECT_FALSE(
      warns(Doubt::unresolved_solution, {"Equation/Flux=u^2/2", "Equation/Initial value=x < 0.2"}));
}

TEST(Doubts, ACoarseMeshOfHighDegreeGivesAPoorAnswerAndSaysSo) {
  const RunResult run =
      solve(shipped("whirlpool-sharp", {"Scheme/Type=fe", "Scheme/Degree=4", "Mesh/Cells=12"}));
  EXPECT_TRUE(run.warnings.has(Doubt::unresolved_solution));
  EXPECT_LT(run.errors.value().l2, 0.2);
}

TEST(Doubts, AShockFarFromTheWallsIsFixedOnlyWeakly) {
  const Keys shock = {"Time/End=steady", "Equation/Flux=u^2/2", "Equation/Initial value=1 - 2*x",
                      "Boundary/X min=dirichlet: 1", "Boundary/X max=dirichlet: -1"};
  for (const char *scheme : {"Scheme/Type=fd", "Scheme/Type=fe"}) {
    EXPECT_TRUE(warns(Doubt::weak_steady_state, shock + Keys{scheme, "Equation/Diffusivity=0.02"}))
        << scheme;
    EXPECT_FALSE(warns(Doubt::weak_steady_state, shock + Keys{scheme, "Equation/Diffusivity=0.2"}))
        << scheme;
  }
}

TEST(Doubts, AStudyDoubtsOrdersAndMeshes) {
  const Variations fixed = {option("fd"), option("fixed"), option("32,64,128")};
  const auto is_unsettled = [&](const Settings &settings) {
    return study(StudyKind::convergence, settings, fixed)
        .back()
        .warnings.has(Doubt::unsettled_order);
  };
  const Keys wave = {"Dimension=1", "Equation/Velocity=1",
                     "Equation/Exact solution=sin(2*pi*(x - t))"};
  EXPECT_FALSE(is_unsettled(case_of(wave)));
  EXPECT_TRUE(is_unsettled(case_of(wave + Keys{"Equation/Exact solution=sin(100*(x - t))"})));

  const auto is_worse = [](const Settings &settings) {
    return study(StudyKind::comparison, settings, {option("fd")})
        .back()
        .warnings.has(Doubt::moving_mesh_worse);
  };
  EXPECT_TRUE(is_worse(case_of(wave + Keys{"Mesh/Monitor/Density=1 + 20*x"})));
  EXPECT_FALSE(is_worse(shipped("burgers-wave")));
}

TEST(Doubts, TheVerdictOfAComparisonCanBeNo) {
  const Scratch scratch;
  const Outcome outcome = kinemesh(
      {"compare", test_case("allen-cahn"), "--mover", "fixed", "--output", scratch / "out"});
  EXPECT_EQ(outcome.status, ExitStatus::done);
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("disagree"), HasSubstr("most at x = ")));
  EXPECT_THAT(outcome.err, HasSubstr("warning: fd-fixed-64x64: "));
  EXPECT_THAT(scratch.read("out/report.html"), HasSubstr("fd-fixed-64x64 - fe-fixed-64x64"));
  const nlohmann::json run = runs_in(scratch, "out").front();
  EXPECT_EQ(run.at("verdict"), "disagree");
  EXPECT_EQ(run.at("warnings").back().at("kind"), "schemes-disagree");
  EXPECT_FALSE(run.contains("errors"));
}

TEST(Doubts, AreNotRaisedByTheShippedCases) {
  for (const char *name :
       {"annulus-front", "burgers-sine", "burgers-step", "burgers-wave", "crank-gupta",
        "diagonal-layer", "poisson-layer", "porous-medium", "richards", "stefan-corner", "template",
        "wall-layers", "weiss", "whirlpool", "whirlpool-sharp"})
    for (const char *scheme : {"Scheme/Type=fd", "Scheme/Type=fe"})
      EXPECT_THAT(solve(shipped(name, {scheme})).warnings.all, testing::IsEmpty())
          << name << ", " << scheme;
}

TEST(Doubts, ATwinEstimatesTheError) {
  const Keys heat = {"Dimension=1", "Mesh/Mover=fixed", "Equation/Diffusivity=0.1",
                     "Equation/Initial value=cos(pi*x)"};
  const auto estimated = study(StudyKind::comparison, case_of(heat));
  const auto measured =
      study(StudyKind::comparison,
            case_of(heat + Keys{"Boundary/Default=neumann: 0",
                                "Equation/Exact solution=cos(pi*x)*exp(-0.1*pi^2*t)"}));
  for (std::size_t k = 0; k < measured.size(); ++k) {
    EXPECT_NEAR(estimated[k].twin_errors.value().l2 / measured[k].errors.value().l2, 1.2, 0.7);
    EXPECT_TRUE(estimated[k].warnings.all.empty());
  }
}

TEST(Doubts, AnOvershootIsNoSignOfAWeakSteadyState) {
  const RunResult run =
      solve(shipped("cylinder", {"Mesh/Mover=fixed", "Mesh/Refinements=1",
                                 "Equation/Exact solution=", "Equation/Diffusivity=0.01",
                                 "Boundary/inlet=dirichlet: 0", "Boundary/sides=dirichlet: 0",
                                 "Boundary/cylinder=dirichlet: 1", "Boundary/outlet=outflow"}));
  EXPECT_TRUE(run.warnings.has(Doubt::out_of_bounds));
  EXPECT_FALSE(run.warnings.has(Doubt::weak_steady_state));
}

} // namespace
} // namespace kinemesh::internal
