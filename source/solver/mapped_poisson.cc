#include <kinemesh/settings/registry.h>
#include <kinemesh/solver/mapped_poisson.h>

namespace kinemesh::internal {
namespace {

std::vector<Wall> fixed_walls(const PoissonProblem &problem) {
  std::vector<Wall> fixed;
  for (const Wall &wall : walls(problem.block.dimension()))
    if (problem.walls[wall.direction] == PoissonWall::dirichlet)
      fixed.push_back(wall);
  return fixed;
}

} // namespace

MappedPoisson::MappedPoisson(const PoissonProblem &problem, LinearMethod method, double tolerance)
    : MappedPoisson(problem.block, fixed_walls(problem), method, tolerance) {
  Box box{};
  for (int d = 0; d < problem.block.dimension(); ++d)
    box.upper[d] = problem.spacing[d] * problem.block.whole_cells()[d];
  move_to(Mesh::uniform(problem.block, box));
}

void MappedPoisson::remove_mean(Array &values) const {
  if (!laplacian_.floats())
    return;
  const Block &block = laplacian_.compact();
  const double mean =
      sum(block, block.node_range(),
          [v = values.data(), m = masses().data()](Offset i) { return m[i] * v[i]; }) /
      sum(block, block.node_range(), entries(masses()));
  for (double &value : values)
    value -= mean;
}

void MappedPoisson::take_load(const Array &f) {
  const Block &block = laplacian_.block();
  load_.clear();
  for_each_index(block.node_range(), [&](const Index &i) { load_.push_back(-f[block.offset(i)]); });
  remove_mean(load_);
  std::ranges::transform(load_, masses(), load_.begin(), std::multiplies());
  for (const Offset i : laplacian_.fixed())
    load_[i] = 0;
  solution_.resize(load_.size());
}

void MappedPoisson::give_solution(Array &w) {
  const Block &block = laplacian_.block();
  remove_mean(solution_);
  for (const Offset i : laplacian_.fixed())
    solution_[i] = 0;
  for_each_index(block.node_range(), [&](const Index &i) {
    w[block.offset(i)] = solution_[laplacian_.compact().offset(i)];
  });
}

int MappedPoisson::solve(const Array &f, Array &w) {
  take_load(f);
  const int iterations = laplacian_.solver().solve(load_, solution_, tolerance_);
  give_solution(w);
  return iterations;
}

void MappedPoisson::approximate(const Array &f, Array &w) {
  take_load(f);
  laplacian_.solver().approximate(load_, solution_);
  give_solution(w);
}

namespace {

const Registration<PoissonSolver> registration(
    "amg", "Trilinos ML's algebraic multigrid", [](const PoissonSolver::Context &context) {
      return std::make_unique<MappedPoisson>(context.problem, LinearMethod::amg, context.tolerance);
    });

} // namespace
} // namespace kinemesh::internal
