#include "support.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/settings/registry.h>
#include <kinemesh/solver/poisson.h>

namespace kinemesh::internal {
namespace {

using Walls = std::array<PoissonWall, max_dimension>;
constexpr Walls neumann = {};
constexpr Walls mixed = {PoissonWall::dirichlet, PoissonWall::dirichlet, PoissonWall::neumann};

struct Outcome {
  int iterations;
  double error; ///< relative to max |w|
};

/// Applies the stencil to a random w, and lets the solver find that again.
Outcome recover(const std::string &solver, const PoissonProblem &problem,
                const std::string &tolerance) {
  const Block &block = problem.block;
  std::mt19937 random(5);
  Array w = block.make_array();
  for_each_index(problem.unknowns(), [&](const Index &i) {
    w[block.offset(i)] = std::uniform_real_distribution<double>(-1, 1)(random);
  });
  const double mean = problem.is_singular() ? trapezoidal_sum(block, w) /
                                                  static_cast<double>(block.cell_range().count())
                                            : 0;
  for (double &value : w)
    value -= mean;
  fill_halo(block, Continuation::even, w);
  Array f(w.size(),
          problem.is_singular() ? 3 / std::pow(problem.spacing[0], 2) : 0); // a mean to be removed
  for_each_index(problem.unknowns(), [&](const Index &index) {
    const Offset i = block.offset(index);
    for (int d = 0; d < block.dimension(); ++d)
      f[i] += (w[i - block.stride(d)] - 2 * w[i] + w[i + block.stride(d)]) /
              std::pow(problem.spacing[d], 2);
  });

  Array found = block.make_array();
  const Settings settings =
      case_of({"Mesh/Poisson solver=" + solver, "Mesh/Poisson tolerance=" + tolerance});
  const int iterations = make_poisson_solver(settings, problem)->solve(f, found);
  return {iterations, largest_difference(block, w, found)};
}

TEST(Poisson, AllSolversSolveTheSameEquationsOnAnyCellCount) {
  const std::vector<Block> blocks = {{1, {37}},       {1, {64}},    {2, {100, 100}},
                                     {2, {101, 101}}, {2, {24, 7}}, {3, {8, 12, 4}},
                                     {3, {5, 3, 7}}};
  for (const auto &solver : Registry<PoissonSolver>::entries())
    for (const Block &block : blocks)
      for (const Walls &walls : {neumann, mixed})
        EXPECT_LT(recover(solver.name, {block, {1e-5, 2e-5, 1.5e-5}, walls}, "1e-12").error, 1e-7)
            << solver.name << " on " << cells_label(block.cells(), block.dimension());
}

TEST(Poisson, MultigridNeedsAtMostEightIterations) {
  for (const int cells : {64, 100, 128, 256, 512})
    for (const Walls &walls : {neumann, mixed}) {
      const Outcome outcome =
          recover("multigrid", {{2, {cells, cells}}, {1.0 / cells, 1.0 / cells}, walls}, "1e-8");
      EXPECT_LE(outcome.iterations, 8) << cells;
      EXPECT_LT(outcome.error, 1e-6) << cells;
    }
}

} // namespace
} // namespace kinemesh::internal
