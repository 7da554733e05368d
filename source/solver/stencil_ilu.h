#pragma once

#include <kinemesh/grid/archive.h>
#include <kinemesh/solver/sparse_matrix.h>

namespace kinemesh::internal {

/// The incomplete LU factorisation without fill of a stencil matrix. It is the one that deal.II's
/// SparseILU computes, but goes line by line: all that comes from other lines runs in SIMD lanes,
/// and only a recurrence of two terms along x is left.
class StencilIlu {
public:
  explicit StencilIlu(const SparseMatrix &matrix);

  /// To be called after the matrix has changed.
  void factor();
  void apply(const double *load, double *u) const;

  void keep(Archive &archive) { archive("preconditioner", factors_); }

private:
  /// Eliminating the entry `lower` of a row adds a multiple of the entry `upper` of an earlier row
  /// to its entry `target`. All three are numbers of diagonals.
  struct Update {
    int lower;
    int upper;
    int target;
  };

  double *diagonal(int number) { return &factors_[number * matrix_.size()]; }
  const double *diagonal(int number) const { return &factors_[number * matrix_.size()]; }
  void factor_line(Offset first, Offset last);
  void subtract(int number, Offset first, Offset last, double *u) const;

  const SparseMatrix &matrix_;
  int centre_;
  std::vector<Offset> reach_; ///< of each diagonal
  std::vector<Update> from_other_lines_;

  /// The inverse pivots, and the other entries of L and U times the inverse pivot of their row.
  Array factors_;
};

} // namespace kinemesh::internal
