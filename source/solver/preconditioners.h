#pragma once

#include <kinemesh/solver/gmres.h>
#include <kinemesh/solver/linear_solver.h>

#include <deal.II/lac/vector.h>

#include <memory>

namespace kinemesh::internal {

/// An approximate inverse of a matrix that it keeps a reference to.
class Preconditioner {
public:
  virtual ~Preconditioner() = default;

  /// Builds it from the matrix's present entries.
  virtual void build() = 0;

  /// The entries that it was built from. Only a preconditioner that may go stale needs to keep
  /// them.
  virtual void keep(Archive &) {}

  virtual void vmult(dealii::Vector<double> &result, const dealii::Vector<double> &load) const = 0;
  virtual std::string name() const = 0;
};

std::unique_ptr<Preconditioner> make_preconditioner(const SparseMatrix &matrix,
                                                    LinearMethod method);

/// One V-cycle over matrices that were each assembled on their own mesh.
std::unique_ptr<Preconditioner> make_multigrid(const SparseMatrix &matrix,
                                               const std::vector<CoarseLevel> &coarse_levels);

/// Trilinos ML on the owned rows of all ranks.
std::unique_ptr<Preconditioner> make_distributed_amg(const SparseMatrix &matrix);

/// GMRES over all ranks, on vectors with the matrix's layout. Returns the iterations, or nothing if
/// `limit` were too few. A preconditioner of one rank's own matrix acts as an overlapping Schwarz
/// method.
std::optional<int> distributed_gmres(const SparseMatrix &matrix,
                                     const Preconditioner &preconditioner,
                                     const dealii::Vector<double> &load,
                                     dealii::Vector<double> &solution, double reduction,
                                     unsigned int limit);

} // namespace kinemesh::internal
