#include "support.h"

#include <cmath>

namespace kinemesh::internal {
namespace {

struct Variant {
  const char *scheme;
  const char *recovery;
};

class Conservation : public testing::TestWithParam<Variant> {
protected:
  static Keys method() {
    return {std::string("Scheme/Type=") + GetParam().scheme,
            std::string("Scheme/Recovery=") + GetParam().recovery};
  }
  static RunResult with_exponent(const std::string &name, int n) {
    Settings settings = shipped(name, method());
    settings.redefine("n=" + std::to_string(n));
    return solve(settings);
  }
};

INSTANTIATE_TEST_SUITE_P(Schemes, Conservation,
                         testing::Values(Variant{"fd", "staggered"}, Variant{"fd", "nodal"},
                                         Variant{"fe", "staggered"}));

TEST_P(Conservation, BarenblattsPointValuesAndFront) {
  for (const int n : {1, 2, 3}) {
    const RunResult run = with_exponent("porous-medium", n);
    const double front = std::pow(1 + 2.0 * (n + 2) / n, 1.0 / (n + 2));
    EXPECT_NEAR(run[reported::fronts[0]].value(), front, 1e-3 * front);
    const Snapshot &state = run.last_state.value();
    for (int i = 0; i < 20; ++i) {
      const double exact =
          std::pow(1 - std::pow(position(state.mesh, {{i}, {}})[0] / front, 2), 1.0 / n) / front;
      EXPECT_NEAR(state.fields[0].values[i], exact, 0.01 * exact) << "n = " << n << ", node " << i;
    }
    EXPECT_NEAR(masses(run).back(), masses(run).front(), 1e-9);
  }
}

// These fronts, and those below, are from spectral solutions.
TEST_P(Conservation, GeneralFronts) {
  const std::array fronts = {1.97964856, 1.53817898, 1.37222708};
  for (const int n : {1, 2, 3})
    EXPECT_NEAR(with_exponent("porous-medium-general", n)[reported::fronts[0]].value(),
                fronts[n - 1], 2e-3);
  const RunResult run = solve(shipped("richards", method()));
  EXPECT_THAT((Array{run[reported::fronts[0]].value(), run[reported::fronts[1]].value()}),
              testing::ElementsAre(testing::DoubleNear(-1.69989117, 2e-3),
                                   testing::DoubleNear(1.51656849, 2e-3)));
}

TEST_P(Conservation, SecondOrder) {
  for (const std::string name : {"porous-medium-general", "richards", "crank-gupta-exact"})
    EXPECT_GE(observed_order(shipped(name, method()), "20,40,80"), 1.8) << name;
}

TEST_P(Conservation, CrankGuptaAtOneTenth) {
  const RunResult coarse = solve(shipped("crank-gupta", method() + Keys{"Time/End=0.1"}));
  EXPECT_NEAR(coarse.last_state.value().fields[0].values[0], 0.143176704, 1.4e-3);
  EXPECT_FALSE(coarse[reported::extinction_time]);
  EXPECT_NEAR(solve(shipped("crank-gupta",
                            method() + Keys{"Time/End=0.1", "Mesh/Cells=40"}))[reported::fronts[0]]
                  .value(),
              0.935017, 5e-4);
}

TEST_P(Conservation, CrankGuptaRunsToExtinction) {
  if (std::string(GetParam().recovery) == "nodal")
    GTEST_SKIP() << "the nodal scheme's sawtooth tangles the mesh shortly before";
  EXPECT_NEAR(
      solve(shipped("crank-gupta", method() + Keys{"Mesh/Cells=160"}))[reported::extinction_time]
          .value(),
      0.197435, 1e-5);
}

// u = exp(t) B(x, exp(t) - 1), with Barenblatt's B, solves u_t = (u u_x)_x + u. The drift moves it
// along.
TEST_P(Conservation, AGrowingDriftingSolutionWithTwoFreeEnds) {
  const Keys keys = {"Dimension=1",
                     "Definitions=s = (6*exp(t) - 5)^(1/3)",
                     "Domain/Lower corner=-1",
                     "Equation/Diffusivity=u",
                     "Equation/Source=u",
                     "Equation/Velocity=0.7",
                     "Boundary/Default=free",
                     "Mesh/Mover=conservation",
                     "Mesh/Cells=40",
                     "Equation/Exact solution=exp(t)*max(0, 1 - ((x - 0.7*t)/s)^2)/s"};
  const RunResult run = solve(case_of(method() + keys));
  EXPECT_LT(run.errors.value().max, 3e-3);
  EXPECT_NEAR(run[reported::fronts[1]].value(), 0.7 + std::cbrt(6 * M_E - 5), 3e-3);
}

TEST_P(Conservation, ARootOfUEmptiesInFiniteTime) {
  const Keys keys = {"Dimension=1",
                     "Equation/Diffusivity=1",
                     "Equation/Initial value=1",
                     "Equation/Source=-sqrt(u)",
                     "Time/End=3",
                     "Mesh/Cells=20",
                     "Mesh/Mover=conservation"};
  EXPECT_NEAR(solve(case_of(method() + keys))[reported::extinction_time].value(), 2, 1e-3);
}

TEST_P(Conservation, DoesNotGoOnOnceTheMassHasRunOut) {
  const RunResult run =
      study(StudyKind::single,
            case_of(method() + Keys{"Dimension=1", "Equation/Diffusivity=1",
                                    "Equation/Initial value=1", "Boundary/X max=neumann: -1",
                                    "Time/End=2", "Mesh/Cells=20", "Mesh/Mover=conservation"}))
          .front();
  EXPECT_TRUE(run.failure);
  EXPECT_LE(run[reported::time].value(), 1);
}

TEST_P(Conservation, IsRefusedWhereItDoesNotFit) {
  const auto complaint = [](const Keys &keys) {
    return refusal([&] { validate(shipped("porous-medium", method() + keys)); });
  };
  EXPECT_THAT(complaint({"Equation/Initial value=cos(1.5*pi*x)"}),
              AllOf(HasSubstr("u > 0"), HasSubstr("at x = 0.35")));
  EXPECT_THAT(complaint({"Equation/Initial value=2 - x"}), HasSubstr("must be 0 at a free end"));
  EXPECT_THAT(complaint({"Equation/Diffusivity=1"}), HasSubstr("infinite speed"));
  EXPECT_THAT(complaint({"Boundary/X min=exact"}), HasSubstr("cannot impose a value"));
}

} // namespace
} // namespace kinemesh::internal
