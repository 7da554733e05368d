// Elements of degree 2 to 4, with their methods in time, on meshes that move.
#include "support.h"

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

Keys moving(const char *scheme, int degree, int dimension) {
  return {fmt::format("Scheme/Type={}", scheme), fmt::format("Scheme/Degree={}", degree),
          fmt::format("Dimension={}", dimension), "Mesh/Mover=prescribed", wobble(dimension)};
}

const Keys front = {"Equation/Flux=u^2/2", "Equation/Diffusivity=0.03",
                    "Equation/Exact solution=(1 - tanh((x - 0.2 - t/2) / 0.12)) / 2"};

TEST(HighOrder, DegreePHasOrderPPlusOneWithStepsInProportionToTheCells) {
  for (const int degree : {2, 3, 4}) {
    const auto runs =
        study(StudyKind::convergence, case_of(moving("fe", degree, 1) + front),
              {.schemes = option("fe"), .movers = option("prescribed"), .cells = option("32,64")});
    EXPECT_NEAR(runs[1].orders.value().l2, degree + 1, 0.3) << degree;
    EXPECT_LT(runs[1][reported::steps].value(), 2.05 * runs[0][reported::steps].value()) << degree;
  }
}

// Before it breaks, this wave is the solution of u = 2 + sin(x - u t) / 2, and the shock's
// viscosity must not show in it.
TEST(HighOrder, ANonlinearWaveWithoutDiffusionKeepsTheOrder) {
  std::string exact = "2";
  for (int k = 0; k < 12; ++k)
    exact = fmt::format("(2 + 0.5 * sin(x - {} * t))", exact);
  for (const int degree : {2, 3, 4}) {
    const auto runs =
        study(StudyKind::convergence,
              case_of({"Dimension=1", "Domain/Upper corner=2*pi", "Boundary/Default=periodic",
                       "Time/End=0.25", "Equation/Flux=u^2/2", "Equation/Exact solution=" + exact,
                       fmt::format("Scheme/Degree={}", degree), "Time/Tolerance=0.05"}),
              {.schemes = option("fe"), .movers = option("fixed"), .cells = option("32,64")});
    EXPECT_GT(runs[1].orders.value().l2, degree + 0.7) << degree;
    EXPECT_LT(runs[1].orders.value().l2, degree + 2.2) << degree;
  }
}

// The nodes go straight within a step, so only a linear motion is the same for all steps. The
// diffusion switches off the upwinding, which follows the steps too.
TEST(HighOrder, EachMethodHasItsOrderInTime) {
  const Keys keys = {"Mesh/Positions=x + t*x*(1 - x)*(y - 0.3); y - t*y*(1 - y)*x",
                     "Mesh/Cells=4",
                     "Time/End=0.8",
                     "Equation/Initial value=1 + x*y*(1 - x)",
                     "Equation/Source=-3*cos(3*t)*u",
                     "Equation/Diffusivity=0.03",
                     "Boundary/Default=neumann: 0"};
  for (const auto &[scheme, order] : {std::pair("fe", 2), {"fe", 4}, {"fe", 5}, {"dealii", 4}}) {
    const auto runs =
        study(StudyKind::convergence,
              case_of(moving(scheme, 2, 2) + keys + Keys{fmt::format("Time/Order={}", order)}),
              {.schemes = option(scheme),
               .movers = option("prescribed"),
               .steps = option(order == 5 ? "0.2,0.1,0.05" : "0.1,0.05,0.025")});
    EXPECT_NEAR(runs.back().orders.value().l2, order, 0.35) << scheme;
  }
}

TEST(HighOrder, MassIsKeptInEveryDimension) {
  for (const char *const scheme : {"fe", "dealii"})
    for (const int dimension : {1, 2, 3}) {
      const RunResult run = solve(
          case_of(moving(scheme, 2, dimension) +
                  Keys{"Mesh/Cells=4", "Time/End=0.2", "Time/Step=0.1", "Equation/Diffusivity=0.01",
                       "Equation/Initial value=1 + x^3", "Boundary/Default=neumann: 0"}));
      EXPECT_NEAR(masses(run).back(), masses(run).front(),
                  std::string(scheme) == "fe" ? 1e-12 : 1e-8)
          << scheme << dimension;
    }
}

TEST(HighOrder, AnOrderThatCannotBeKeptIsRefused) {
  EXPECT_THAT(
      refusal([] {
        solve(shipped("quenched-sphere", {"Scheme/Type=fe", "Scheme/Degree=2", "Time/Order=4"}));
      }),
      HasSubstr("radial coordinates on a moving mesh"));
}

TEST(HighOrder, SteepDataStartOnCoarseCellsOfDegreeFour) {
  const Keys keys = {"Scheme/Type=fe", "Scheme/Degree=4",
                     "Mesh/Cells=4",   "Mesh/Mover=fixed",
                     "Time/End=1e-6",  "Equation/Exact solution=tanh(3*(x + y - 0.6))"};
  EXPECT_THAT(solve(case_of(keys)).errors.value().l2, AllOf(testing::Gt(1e-6), testing::Lt(1e-4)));
}

} // namespace
} // namespace kinemesh::internal
