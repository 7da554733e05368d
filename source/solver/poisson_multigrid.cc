// Geometric multigrid with stencils in place of matrices: V-cycles with Chebyshev smoothing, full
// weighting and multilinear interpolation. A level halves only the directions in which its cells
// are shortest, so oblong cells do not slow it down. The last level is solved directly.

#include "poisson_solvers.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/settings/registry.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr int most_cycles = 100;
constexpr int fewest_cells = 4;
constexpr int smoother_degree = 3;

/// Cells up to this much longer than the shortest are halved with those.
constexpr double similar_spacing = 1.4;

/// Relative to the diagonal times max |w|: the rounding error of a residual.
constexpr double rounding = 1e-15;

/// Nothing if a direction that must be halved cannot be.
std::optional<PoissonProblem> coarsened(const PoissonProblem &fine) {
  const int dim = fine.block.dimension();
  const double shortest = *std::min_element(fine.spacing.begin(), fine.spacing.begin() + dim);
  PoissonProblem coarse = fine;
  Index cells = fine.block.cells();
  for (int d = 0; d < dim; ++d) {
    if (fine.spacing[d] > similar_spacing * shortest)
      continue;
    if (fine.block.is_part() || cells[d] % 2 != 0 || cells[d] < 2 * fewest_cells)
      return std::nullopt;
    cells[d] /= 2;
    coarse.spacing[d] *= 2;
  }
  coarse.block = Block(dim, cells);
  return coarse;
}

struct Level {
  explicit Level(const PoissonProblem &problem)
      : problem(problem), w(problem.block.make_array()), f(w), scratch(w) {
    for (int d = 0; d < problem.block.dimension(); ++d) {
      coupling[d] = 1 / (problem.spacing[d] * problem.spacing[d]);
      diagonal += 2 * coupling[d];
    }
  }

  /// scratch = keep w + factor (f - Lap w)
  void apply(double keep, double factor) {
    const Block &block = problem.block;
    fill_halo(block, Continuation::even, w);
    with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
      for_each(block, problem.unknowns(),
               [keep, factor, c = coupling, s = block.strides(), w = w.data(), f = f.data(),
                out = scratch.data()](Offset i) {
                 double residual = f[i];
                 unrolled<dim>([&](int d) {
                   residual -= c[d] * ((w[i - s[d]] - w[i]) + (w[i + s[d]] - w[i]));
                 });
                 out[i] = keep * w[i] + factor * residual;
               });
    });
  }

  /// Jacobi steps at the roots of the Chebyshev polynomial over the eigenvalues that the next level
  /// cannot hold.
  void smooth() {
    const double highest = 2 * diagonal;
    const double lowest = 2 * std::ranges::max(coupling) / similar_spacing;
    for (int k = 0; k < smoother_degree; ++k) {
      const double root = std::cos(std::numbers::pi * (k + 0.5) / smoother_degree);
      apply(1, -1 / std::lerp(lowest, highest, 0.5 + 0.5 * root));
      w.swap(scratch);
    }
  }

  PoissonProblem problem;
  Point coupling{};
  double diagonal = 0;
  Array w; ///< zero on Dirichlet walls, as is the scratch space
  Array f;
  Array scratch;
};

/// Calls body(index of its first node) for each line along x of a level's unknowns.
template <typename Body>
void for_each_line(const Level &level, const Body &body) {
  const Block &block = level.problem.block;
  for_each_row(block, level.problem.unknowns(), [&](Offset first, Offset) {
    Index line = block.index(first);
    line[0] = 0;
    body(line);
  });
}

/// 2 in the directions that were halved, and 1 in the others.
Index ratios(const Level &fine, const Level &coarse) {
  Index ratio = {1, 1, 1};
  for (int d = 0; d < fine.problem.block.dimension(); ++d)
    ratio[d] = fine.problem.block.cells()[d] / coarse.problem.block.cells()[d];
  return ratio;
}

/// The coarse load becomes the weighted mean of the residual in the fine scratch space.
void restrict_residual(Level &fine, Level &coarse) {
  const Block &from = fine.problem.block;
  const Index ratio = ratios(fine, coarse);
  const Range unknowns = coarse.problem.unknowns();
  fill_halo(from, 0, Continuation::even, fine.scratch);
  fill(coarse.f, 0);
  for_each_line(coarse, [&](const Index &line) {
    for_each_index({{0, 1 - ratio[1], 1 - ratio[2]}, {1, ratio[1], ratio[2]}},
                   [&](const Index &step) {
                     Index source{};
                     double weight = 1;
                     for (int d = 1; d < max_dimension; ++d) {
                       const int k = std::abs(ratio[d] * line[d] + step[d]);
                       source[d] = std::min(k, 2 * from.cells()[d] - k);
                       weight /= ratio[d] * (1 + std::abs(step[d]));
                     }
                     const double *const r = &fine.scratch[from.offset(source)];
                     double *const f = &coarse.f[coarse.problem.block.offset(line)];
                     if (ratio[0] == 1)
                       return simd_for(unknowns.begin[0], unknowns.end[0],
                                       [=](Offset i) { f[i] += weight * r[i]; });
                     simd_for(unknowns.begin[0], unknowns.end[0], [=](Offset i) {
                       f[i] += weight * (0.5 * r[2 * i] + 0.25 * (r[2 * i - 1] + r[2 * i + 1]));
                     });
                   });
  });
}

void add_interpolated(const Level &coarse, Level &fine) {
  const Block &from = coarse.problem.block;
  const Index ratio = ratios(fine, coarse);
  const Offset last = from.cells()[0];
  for_each_line(fine, [&](const Index &line) {
    Range around{{}, {1, 1, 1}};
    for (int d = 1; d < max_dimension; ++d)
      around = around.with(d, line[d] / ratio[d], (line[d] + ratio[d] - 1) / ratio[d] + 1);
    const double weight = 1 / static_cast<double>(around.count());
    double *const w = &fine.w[fine.problem.block.offset(line)];
    for_each_index(around, [&](const Index &source) {
      const double *const e = &coarse.w[from.offset(source)];
      if (ratio[0] == 1)
        return simd_for(0, last + 1, [=](Offset i) { w[i] += weight * e[i]; });
      simd_for(0, last, [=](Offset i) {
        w[2 * i] += weight * e[i];
        w[2 * i + 1] += 0.5 * weight * (e[i] + e[i + 1]);
      });
      w[2 * last] += weight * e[last];
    });
  });
}

class StencilMultigrid : public PoissonSolver {
public:
  explicit StencilMultigrid(const Context &context) : tolerance_(context.tolerance) {
    for (std::optional problem = context.problem; problem; problem = coarsened(*problem))
      levels_.emplace_back(*problem);
    direct_ = make_transform_solver({levels_.back().problem, 0});
  }

  int solve(const Array &f, Array &w) override {
    Level &top = levels_.front();
    const Block &block = top.problem.block;
    copy(f, top.f);
    top.problem.remove_mean(top.f);
    top.problem.remove_mean(top.f); // and the rounding error of that, which may be all that is left
    fill(top.w, 0);
    const auto residual = [&] {
      top.apply(0, 1);
      return largest_magnitude(block, top.scratch);
    };
    double goal = tolerance_ * residual();
    int cycles = 0;
    do {
      if (++cycles > most_cycles)
        throw NumericalError(fmt::format("multigrid did not solve the mesh's Poisson problem in {} "
                                         "cycles; try Mesh/Poisson solver = dct",
                                         most_cycles));
      cycle(0);
      if (cycles == 1)
        goal = std::max(goal, rounding * top.diagonal * largest_magnitude(block, top.w));
    } while (residual() > goal);
    copy(top.w, w);
    top.problem.remove_mean(w);
    return cycles;
  }

private:
  void cycle(std::size_t number) {
    Level &level = levels_[number];
    if (number + 1 == levels_.size()) {
      direct_->solve(level.f, level.w);
      return;
    }
    Level &coarse = levels_[number + 1];
    level.smooth();
    level.apply(0, 1);
    restrict_residual(level, coarse);
    fill(coarse.w, 0);
    cycle(number + 1);
    add_interpolated(coarse, level);
    level.smooth();
  }

  double tolerance_;
  std::vector<Level> levels_; ///< from fine to coarse
  std::unique_ptr<PoissonSolver> direct_;
};

const Registration<PoissonSolver>
    registration("multigrid",
                 "geometric multigrid: on stencils, or deal.II's for odd cell counts and under MPI",
                 [](const PoissonSolver::Context &context) -> std::unique_ptr<PoissonSolver> {
                   if (!coarsened(context.problem))
                     return make_forest_multigrid(context);
                   return std::make_unique<StencilMultigrid>(context);
                 });

} // namespace
} // namespace kinemesh::internal
