#pragma once

#include <kinemesh/grid/archive.h>
#include <kinemesh/settings/key.h>
#include <kinemesh/solver/sparse_matrix.h>

#include <memory>
#include <string>
#include <vector>

namespace kinemesh::internal {

enum class LinearMethod { automatic, ilu, amg, direct, adi };

extern const Key<LinearMethod> linear_method_key;

/// Solves with a matrix that it keeps a reference to. If the matrix is that of a part of a grid,
/// the owned rows and loads count, and the solution is right in the overlap too.
class LinearSolver {
public:
  virtual ~LinearSolver() = default;

  /// To be called after the entries have changed.
  virtual void matrix_changed() = 0;

  /// Returns the number of iterations, 0 for a direct method, or throws a NumericalError.
  virtual int solve(const Array &load, Array &solution, double tolerance) = 0;

  /// One cycle of the preconditioner, which is a fixed linear map until the matrix changes.
  virtual void approximate(const Array &load, Array &solution) { solve(load, solution, 0); }

  /// A solver may go on with the preconditioner of an earlier matrix. The first method ends that,
  /// and the second keeps it for a checkpoint; the matrix itself is its owner's to keep.
  virtual void forget() {}
  virtual void keep(Archive &) { matrix_changed(); }

  /// The method now in use.
  virtual std::string name() const = 0;
};

/// The work of the solves of a run.
struct SolverStatistics {
  void count(std::string solver, long solve_iterations) {
    *this = {std::move(solver), solves + 1, iterations + solve_iterations,
             std::max(most_iterations, solve_iterations)};
  }
  void report(Quantities &quantities) const;
  void keep(Archive &archive) {
    archive("method", method, "solves", solves, "iterations", iterations, "most_iterations",
            most_iterations);
  }

  std::string method;
  long solves = 0;
  long iterations = 0;
  long most_iterations = 0;
};

/// Banded LU with pivoting, for one dimension.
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
