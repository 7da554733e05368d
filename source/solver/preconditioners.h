#pragma once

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

  virtual void vmult(dealii::Vector<double> &result, const dealii::Vector<double> &load) const = 0;
  virtual std::string name() const = 0;
};

std::unique_ptr<Preconditioner> make_preconditioner(const SparseMatrix &matrix,
                                                    LinearMethod method);

/// One V-cycle over matrices that were each assembled on their own mesh.
std::unique_ptr<Preconditioner> make_multigrid(const SparseMatrix &matrix,
                                               const std::vector<CoarseLevel> &coarse_levels);

} // namespace kinemesh::internal
