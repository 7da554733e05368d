#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/scheme/scheme.h>
#include <kinemesh/solver/linear_solver.h>

#include <memory>

namespace kinemesh::internal {

enum class Linearity {
  nonlinear, ///< or linear, but with a Jacobian that is only approximate
  linear,
  unchanged ///< linear, with the matrix of the last solve
};

/// What a scheme is asked to assemble at the present iterate.
struct Assembly {
  Array &residual;        ///< in the solution's layout
  SparseMatrix *jacobian; ///< null if it is not needed
  int iteration;
};

/// Solves the equations of an implicit stage or a steady state. The values at Dirichlet nodes are
/// left as they are.
class Newton {
public:
  /// `layout` is that of the solution, `fixed` its Dirichlet nodes, `cells` the mesh's block.
  Newton(const Settings &settings, const Block &cells, const Field &layout,
         const std::vector<Offset> &fixed);

  /// From now on, precondition with geometric multigrid over these levels.
  void use_levels(const std::vector<CoarseLevel> &levels);

  void solve(Array &u, Linearity linearity, FunctionRef<void(const Assembly &)> assemble);

  /// For a first guess that may be poor, and a Jacobian that may be only approximate. Corrections
  /// that raise the residual are shortened.
  void solve_steady(Array &u, Linearity linearity, FunctionRef<void(const Assembly &)> assemble);

  const SolverStatistics &statistics() const { return statistics_; }

  void keep(Archive &archive);

private:
  /// Takes over a freshly assembled residual, and returns its Euclidean norm.
  double take_residual();

  /// Applies one Newton correction, and returns its largest entry.
  double correct(Array &u, bool new_matrix, double tolerance, double damping = 1);
  void balance();

  LinearMethod method_;
  Block layout_;
  SparseMatrix jacobian_;
  std::vector<Offset> fixed_; ///< in the matrix's numbering
  bool floats_;               ///< no rank has any
  bool has_levels_ = false;
  std::unique_ptr<LinearSolver> solver_;
  Array residual_;
  Array load_;
  Array correction_;
  Array product_;
  SolverStatistics statistics_;
};

} // namespace kinemesh::internal
