#pragma once

#include <kinemesh/settings/settings.h>
#include <kinemesh/solver/sparse_matrix.h>

#include <memory>
#include <string>
#include <vector>

namespace kinemesh::internal {

enum class LinearMethod { automatic, ilu, amg, direct, adi };

extern const Key<LinearMethod> linear_method_key;

/// Solves with a matrix that it keeps a reference to.
class LinearSolver {
public:
  virtual ~LinearSolver() = default;

  /// To be called after the entries have changed.
  virtual void matrix_changed() = 0;

  /// Returns the number of iterations, 0 for a direct method, or throws a NumericalError.
  virtual int solve(const Array &load, Array &solution, double tolerance) = 0;

  /// One cycle of the preconditioner, which is a fixed linear map until the matrix changes.
  virtual void approximate(const Array &load, Array &solution) { solve(load, solution, 0); }

  /// The method now in use.
  virtual std::string name() const = 0;
};

/// LAPACK's banded LU with pivoting, for one dimension.
std::unique_ptr<LinearSolver> make_banded_solver(const SparseMatrix &matrix);

/// The same operator on a mesh with half the cells.
struct CoarseLevel {
  const SparseMatrix *matrix;
  std::vector<Offset> fixed; ///< the unknowns with Dirichlet data
};

/// GMRES with the preconditioner that `method` names. `automatic` is geometric multigrid if there
/// are coarse levels (finest first). Otherwise it starts with ILU, which is cheapest for short time
/// steps, and changes to algebraic multigrid once ILU needs many iterations.
std::unique_ptr<LinearSolver>
make_krylov_solver(const SparseMatrix &matrix, LinearMethod method,
                   const std::vector<CoarseLevel> &coarse_levels = {});

} // namespace kinemesh::internal
