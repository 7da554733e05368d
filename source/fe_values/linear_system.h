#pragma once

#include "element_space.h"

#include <kinemesh/solver/linear_solver.h>
#include <kinemesh/solver/newton.h>

#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

namespace kinemesh::internal::fe_values {

/// The equations for a Newton correction, as a Trilinos matrix, solved by GMRES with ILU or ML.
/// If there are several fields, those of a node are numbered one after the other.
class LinearSystem {
public:
  /// What outlasts a mesh.
  struct Solver {
    Solver(const Settings &settings, const Equation &equation);
    void keep(Archive &archive) { archive("in_use", in_use, "statistics", statistics); }

    LinearMethod in_use;
    bool may_switch; ///< from ILU to ML to LU, once one needs too many iterations
    SolverStatistics statistics = {};
  };

  /// For each field, the correction is zero at its `fixed` nodes.
  template <int dim>
  LinearSystem(const ElementSpace<dim> &space, const std::vector<std::vector<Offset>> &fixed,
               Solver &solver);
  ~LinearSystem();

  void clear(Jacobian jacobian);
  bool wants_matrix() const { return jacobian_ == Jacobian::fresh; }

  /// Of a cell with those nodes.
  void add(const std::vector<dealii::types::global_dof_index> &nodes,
           const dealii::Vector<double> &residual, const dealii::FullMatrix<double> &matrix);

  /// Ends the assembly, and returns the Euclidean norm of the residual.
  double finish();

  /// Within a time step the matrices are alike, so a preconditioner is kept until this is called or
  /// it fails. Since none outlasts a step, checkpoints need not hold one.
  void renew_preconditioner() { may_reuse_ = false; }

  /// Returns the fields in turn. The residual of each counts with its weight, if there are any.
  Array solve(double tolerance, const Array &weights = {});

private:
  struct Trilinos;

  using Indices = std::vector<dealii::types::global_dof_index>;
  const Indices &unknowns_at(const Indices &nodes);

  void build_preconditioner();
  std::optional<int> iterate(double tolerance, unsigned int limit);
  int solve_afresh(double tolerance);

  Solver &solver_;
  unsigned int degree_;
  unsigned int fields_;
  std::size_t nodes_; ///< that this rank knows
  Indices unknowns_;
  Array weights_;
  dealii::AffineConstraints<double> constraints_;
  std::unique_ptr<Trilinos> trilinos_;
  GhostedVector residual_;
  GhostedVector correction_;
  Jacobian jacobian_ = Jacobian::fresh;
  bool is_stale_ = true; ///< whether the matrix is newer than the preconditioner
  bool may_reuse_ = false;
  int fresh_iterations_ = 0;
};

} // namespace kinemesh::internal::fe_values
