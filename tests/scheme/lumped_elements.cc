// Elements with a lumped mass matrix and explicit steps.
#include "support.h"

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

Keys moving(int degree, int dimension) {
  return {"Scheme/Type=fe-explicit", fmt::format("Scheme/Degree={}", degree),
          fmt::format("Dimension={}", dimension), "Mesh/Mover=prescribed", wobble(dimension)};
}

TEST(LumpedElements, DegreePHasOrderPPlusOneOnAMovingMesh) {
  const Keys wave = {"Equation/Velocity=1; 0.5", "Equation/Diffusivity=0.01", "Time/End=0.3",
                     "Equation/Exact solution=sin(4*x - 3*t) * cos(3*y)",
                     "Equation/Source=manufactured"};
  EXPECT_NEAR(observed_order(case_of(moving(1, 2) + wave), "16,32"), 2, 0.3);

  // For degree 2 the error of lumping is of fourth order, and hides the third on coarse meshes.
  EXPECT_THAT(observed_order(case_of(moving(2, 2) + wave), "16,32"),
              AllOf(testing::Gt(3), testing::Lt(4)));
  EXPECT_NEAR(
      observed_order(case_of(moving(2, 1) + wave +
                             Keys{"Equation/Velocity=1", "Equation/Exact solution=sin(4*x - 3*t)"}),
                     "128,256"),
      3, 0.2);
}

TEST(LumpedElements, MassAndConstantsAreKeptInEveryDimension) {
  for (const int degree : {1, 2})
    for (const int dimension : {1, 2, 3}) {
      const Keys closed = moving(degree, dimension) + Keys{"Mesh/Cells=4", "Time/End=0.2",
                                                           "Equation/Diffusivity=0.01",
                                                           "Boundary/Default=neumann: 0"};
      const RunResult run = solve(case_of(closed + Keys{"Equation/Initial value=1 + x^3"}));
      EXPECT_NEAR(masses(run).back(), masses(run).front(), 1e-12) << degree << dimension;
      EXPECT_LT(solve(case_of(closed + Keys{"Equation/Exact solution=3"})).errors.value().max,
                1e-12);
    }
}

// The spectral radius of diffusion is 4 D / h^2 and 24 D / h^2.
TEST(LumpedElements, StiffStepsStayJustWithinTheLimitOfStability) {
  for (const auto &[degree, radius] : {std::pair(1, 4), {2, 24}}) {
    const RunResult run = solve(case_of(
        {"Scheme/Type=fe-explicit", fmt::format("Scheme/Degree={}", degree), "Dimension=1",
         "Mesh/Mover=fixed", "Mesh/Cells=32", "Boundary/Default=periodic", "Time/End=0.05",
         "Equation/Diffusivity=1", "Equation/Exact solution=exp(-4*pi^2*t) * sin(2*pi*x)"}));
    EXPECT_NEAR(run[reported::steps].value() / (0.05 * radius * 32 * 32 / 2.5), 1.2, 0.2);
    EXPECT_LT(run.errors.value().max, degree == 1 ? 2e-3 : 2e-5);
  }
}

TEST(LumpedElements, WhatNeedsImplicitStepsOrUpwindingIsRefused) {
  for (const auto &[key, reason] : {std::pair("Time/End=steady", "a steady problem"),
                                    {"Equation/Flux=u^2", "a nonlinear flux"},
                                    {"Scheme/Degree=3", "a degree above 2"}})
    EXPECT_THAT(refusal([key = key] {
                  solve(case_of({"Dimension=1", "Scheme/Type=fe-explicit", "Equation/Diffusivity=1",
                                 "Boundary/Default=dirichlet: x", key}));
                }),
                HasSubstr(reason));
}

} // namespace
} // namespace kinemesh::internal
