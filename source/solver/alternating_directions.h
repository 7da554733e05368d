#pragma once

#include <kinemesh/solver/sparse_matrix.h>

namespace kinemesh::internal {

/// One cycle of the ADI iteration for a nine-point matrix A of a mapped Laplacian. With X and Y its
/// three-point parts along the two directions, and D its diagonal, each sweep solves
///
///     (w D + X) D^-1 (w D + Y) change = 2 w (load - A u),
///
/// for parameters w that fall geometrically through the spectrum. On a deformed mesh X and Y do not
/// commute and leave out the mixed terms, so the cycle needs a Krylov method around it.
class AlternatingDirections {
public:
  explicit AlternatingDirections(const SparseMatrix &matrix) : matrix_(matrix) {}

  /// To be called after the matrix has changed.
  void factor();
  void apply(const double *load, double *u) const;

private:
  /// The LU factors of the tridiagonal systems along all lines of one direction.
  struct Lines {
    Array lower;
    Array inverse_pivot;
    Array upper;
  };

  struct Sweep {
    double parameter;
    std::array<Lines, 2> lines;
  };

  double entry(Offset row, Offset column) const;

  const SparseMatrix &matrix_;
  Array diagonal_;
  std::vector<Sweep> sweeps_;
};

} // namespace kinemesh::internal
