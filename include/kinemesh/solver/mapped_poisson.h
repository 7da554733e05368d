#pragma once

#include <kinemesh/solver/mapped_operator.h>
#include <kinemesh/solver/poisson.h>

namespace kinemesh::internal {

/// A Poisson problem on any mesh. On the uniform grid these are the equations of every other
/// PoissonSolver.
class MappedPoisson : public PoissonSolver {
public:
  /// Starts on the uniform grid.
  MappedPoisson(const PoissonProblem &problem, LinearMethod method, double tolerance);

  /// With w = 0 on the walls `fixed`. It needs a mesh before the first solve.
  MappedPoisson(const Block &block, const std::vector<Wall> &fixed, LinearMethod method,
                double tolerance)
      : laplacian_(block, fixed, method), tolerance_(tolerance) {}

  void move_to(const Mesh &mesh) { laplacian_.assemble(mesh, {}); }
  int solve(const Array &f, Array &w) override;

  /// One cycle of the solver, for use within another iteration.
  void approximate(const Array &f, Array &w);

  /// The volume that belongs to each node, without a halo.
  const Array &masses() const { return laplacian_.masses(); }
  std::string name() { return laplacian_.solver().name(); }

private:
  void remove_mean(Array &values) const;
  void take_load(const Array &f);
  void give_solution(Array &w);

  MappedOperator laplacian_;
  double tolerance_;
  Array load_;
  Array solution_;
};

} // namespace kinemesh::internal
