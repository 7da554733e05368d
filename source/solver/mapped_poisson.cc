#include <kinemesh/grid/coarsening.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/settings/registry.h>
#include <kinemesh/solver/mapped_poisson.h>

#include <numeric>

namespace kinemesh::internal {

MappedPoisson::Level::Level(const PoissonProblem &problem)
    : mesh(problem.block), matrix(problem.block, 1), masses(matrix.size()) {
  const Range unknowns = problem.unknowns();
  for_each_index(problem.block.node_range(), [&](const Index &i) {
    for (int d = 0; d < problem.block.dimension(); ++d)
      if (i[d] < unknowns.begin[d] || i[d] >= unknowns.end[d])
        return fixed.push_back(matrix.lattice().offset(i));
  });
}

// At a corner, the gradient comes from the differences along the edges that meet there.
void MappedPoisson::Level::assemble() {
  const Block &block = mesh.block;
  matrix.clear();
  std::fill(masses.begin(), masses.end(), 0);
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    for_each_index(block.cell_range(), [&](const Index &cell) {
      const auto node = [&](int corner) {
        return Index{cell[0] + (corner & 1), cell[1] + (corner >> 1 & 1), cell[2] + (corner >> 2)};
      };
      for (int corner = 0; corner < 1 << dim; ++corner) {
        const Frame<dim> frame =
            corner_frame<dim>(view<dim>(mesh.x), block.strides(), block.offset(cell), corner);
        masses[matrix.lattice().offset(node(corner))] += frame.jacobian() / (1 << dim);
        for (int pair = 0; pair < dim * dim; ++pair) {
          const int a = pair / dim;
          const int b = pair % dim;
          const double weight =
              dot(frame.normal(a), frame.normal(b)) / (frame.jacobian() * (1 << dim));
          for (const int sign : {1, -1}) {
            const SparseMatrix::Row row =
                matrix.row(node(sign > 0 ? corner | 1 << a : corner & ~(1 << a)));
            row[node(corner | 1 << b)] += sign * weight;
            row[node(corner & ~(1 << b))] -= sign * weight;
          }
        }
      }
    });
  });
  // Tying one node to the ground makes a Neumann matrix regular. For a load of zero sum the tie
  // carries nothing.
  if (fixed.empty())
    matrix.row({})[{}] *= 2;
  matrix.decouple(fixed);
}

MappedPoisson::MappedPoisson(const PoissonProblem &problem, LinearMethod method, double tolerance)
    : method_(method), tolerance_(tolerance) {
  levels_.emplace_back(problem);
  if (method == LinearMethod::automatic)
    for (const Block &block : coarser_blocks(problem.block))
      levels_.emplace_back(PoissonProblem{block, {}, problem.walls});
  Box box{};
  for (int d = 0; d < problem.block.dimension(); ++d)
    box.upper[d] = problem.spacing[d] * problem.block.cells()[d];
  move_to(Mesh::uniform(problem.block, box));
}

void MappedPoisson::move_to(const Mesh &mesh) {
  levels_.front().mesh.x = mesh.x;
  levels_.front().assemble();
  std::vector<CoarseLevel> coarse;
  for (std::size_t k = 1; k < levels_.size() && coarsen(levels_[k - 1].mesh, levels_[k].mesh);
       ++k) {
    levels_[k].assemble();
    coarse.push_back({&levels_[k].matrix, levels_[k].fixed});
  }
  solver_ = make_krylov_solver(levels_.front().matrix, method_, coarse);
}

int MappedPoisson::solve(const Array &f, Array &w) {
  const Level &level = levels_.front();
  const Block &block = level.mesh.block;
  const auto remove_mean = [&](Array &values) {
    const double mean =
        std::inner_product(values.begin(), values.end(), level.masses.begin(), 0.0) /
        std::accumulate(level.masses.begin(), level.masses.end(), 0.0);
    for (double &value : values)
      value -= level.fixed.empty() ? mean : 0;
  };

  Array load;
  for_each_index(block.node_range(), [&](const Index &i) { load.push_back(-f[block.offset(i)]); });
  remove_mean(load);
  std::transform(load.begin(), load.end(), level.masses.begin(), load.begin(), std::multiplies());
  for (const Offset i : level.fixed)
    load[i] = 0;
  Array solution(load.size());
  const int iterations = solver_->solve(load, solution, tolerance_);
  remove_mean(solution);
  for (const Offset i : level.fixed)
    solution[i] = 0;
  for_each_index(block.node_range(), [&](const Index &i) {
    w[block.offset(i)] = solution[level.matrix.lattice().offset(i)];
  });
  return iterations;
}

namespace {

const Registration<PoissonSolver> registration(
    "amg", "Trilinos ML's algebraic multigrid", [](const PoissonSolver::Context &context) {
      return std::make_unique<MappedPoisson>(context.problem, LinearMethod::amg, context.tolerance);
    });

} // namespace
} // namespace kinemesh::internal
