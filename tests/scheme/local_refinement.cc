#include "support.h"

#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {
namespace {

const Keys refined = {"Scheme/Type=dealii", "Mesh/Mover=local-refinement"};
const Keys uniform = {"Scheme/Type=dealii", "Mesh/Mover=fixed"};

double l2(const RunResult &run) {
  return run.errors.value().l2;
}

TEST(LocalRefinement, IsNearlyAsAccurateAsItsFinestLevelEverywhere) {
  const Keys front = {"Time/End=0.5", "Time/Outputs="};
  const RunResult local = solve(shipped("burgers-front", front + refined + Keys{"Mesh/Cells=6"}));
  const RunResult whole = solve(shipped("burgers-front", front + uniform + Keys{"Mesh/Cells=48"}));
  EXPECT_NEAR(l2(local) / l2(whole), 1.2, 0.3);
  EXPECT_LT(local[reported::max_unknowns].value(), 0.5 * 49 * 49);
  EXPECT_GT(local[reported::mean_unknowns].value(), 7 * 7);
  EXPECT_LT(local[reported::mean_unknowns].value(), local[reported::max_unknowns].value());
  EXPECT_EQ(whole[reported::mean_unknowns].value(), 49 * 49);
}

TEST(LocalRefinement, CoarsensBehindAFrontInAnyDimension) {
  for (const int dimension : {1, 2, 3}) {
    const RunResult run = solve(
        case_of(refined + Keys{"Dimension=" + std::to_string(dimension), "Mesh/Cells=3",
                               "Mesh/Refinement/Levels=" + std::to_string(dimension == 3 ? 1 : 3),
                               "Equation/Diffusivity=0.01", "Equation/Source=manufactured",
                               "Equation/Exact solution=max(0, 0.3 - x - t)^2", "Time/End=1"}));
    EXPECT_GT(run[reported::max_unknowns].value(), std::pow(4, dimension)) << dimension;
    EXPECT_LE(run[reported::unknowns].value(), run[reported::max_unknowns].value());
    EXPECT_LT(l2(run), 5e-3);
  }
}

// The solution lies in every element space, so hanging nodes and transfers must keep it exactly.
// The kink at the start only makes the mesh uneven.
TEST(LocalRefinement, HangingNodesKeepAPolynomial) {
  const Keys keys = {
      "Mesh/Cells=4",
      "Scheme/Degree=2",
      "Time/End=3",
      "Equation/Diffusivity=3",
      "Equation/Exact solution=x^2 - y^2 + x*y",
      "Equation/Initial value=x^2 - y^2 + x*y + max(0, 0.1 - hypot(x - 0.3, y - 0.4))"};
  const RunResult run = solve(case_of(refined + keys));
  EXPECT_GT(run[reported::max_unknowns].value(), 2 * 81);
  EXPECT_LT(run.errors.value().max, 1e-6);
}

TEST(LocalRefinement, RestoresSecondOrderInTheUnknownsAtACorner) {
  const auto run = [](int refinements, int levels) {
    return solve(shipped("l-shape", {"Mesh/Mover=local-refinement",
                                     "Mesh/Refinements=" + std::to_string(refinements),
                                     "Mesh/Refinement/Levels=" + std::to_string(levels)}));
  };
  const RunResult coarse = run(0, 2);
  const RunResult fine = run(0, 5);
  EXPECT_NEAR(2 * std::log(l2(coarse) / l2(fine)) /
                  std::log(fine[reported::unknowns].value() / coarse[reported::unknowns].value()),
              2, 0.3);
}

TEST(LocalRefinement, AddsToAMovingMesh) {
  const Keys keys = {"Scheme/Type=dealii", "Mesh/Cells=16", "Time/End=0.4", "Time/Outputs="};
  const RunResult moving = solve(shipped("burgers-front", keys));
  const RunResult both = solve(shipped("burgers-front", keys + Keys{"Mesh/Refinement/Levels=1"}));
  EXPECT_GT(l2(moving) / l2(both), 2);
  EXPECT_LT(both[reported::min_jacobian].value(), 0.5);
  EXPECT_LT(both[reported::max_unknowns].value(), 33 * 33);
}

TEST(LocalRefinement, ChoosesTheSameCellsInAnyUnits) {
  const auto unknowns = [](const std::string &length, const std::string &height) {
    return solve(case_of(refined + Keys{"Definitions=L=" + length + "; U=" + height, "Mesh/Cells=4",
                                        "Domain/Upper corner=L", "Time/End=steady",
                                        "Equation/Diffusivity=1", "Equation/Source=manufactured",
                                        "Equation/Exact solution=U*tanh(20*(x + 0.3*y)/L - 11)",
                                        "Equation/Initial value=0"}))[reported::unknowns]
        .value();
  };
  EXPECT_EQ(unknowns("1", "1"), unknowns("1e-6", "1e9"));
}

TEST(LocalRefinement, IsRefusedByTheSchemesOfABox) {
  for (const char *scheme : {"Scheme/Type=fd", "Scheme/Type=fe"})
    EXPECT_THAT(refusal([&] {
                  solve(shipped("whirlpool", {scheme, "Mesh/Refinement/Levels=1"}));
                }),
                AllOf(HasSubstr("locally refined"), HasSubstr("use dealii")));
}

} // namespace
} // namespace kinemesh::internal
