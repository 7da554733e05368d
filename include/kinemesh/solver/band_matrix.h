#pragma once

#include <kinemesh/grid/block.h>

#include <cmath>

namespace kinemesh::internal {

/// A matrix with `width` diagonals on each side of the main one, and its LU factors with pivoting.
/// On bands this narrow, LAPACK spends most of its time in calling the BLAS for each column.
class BandMatrix {
public:
  BandMatrix(Offset size, int width);

  void clear() { std::ranges::fill(band_, 0); }

  /// The band is stored by columns, below `width` spare rows for the fill from pivoting.
  double &operator()(Offset row, Offset column) {
    KINEMESH_ASSERT(row >= 0 && row < size_ && column >= 0 && column < size_ &&
                    std::abs(row - column) <= width_);
    return band_[place(width_, row, column)];
  }

  /// Overwrites the entries by their factors. Each row is scaled to size 1 first, so that equations
  /// in different units do not mislead the pivoting.
  void factor();

  void solve(Array &load_and_solution);

private:
  static Offset place(int width, Offset row, Offset column) {
    return (3 * column + 2) * width + row;
  }

  Offset size_;
  int width_;
  Array band_; ///< this and the vectors go on with zeros, so that no loop is cut short at the end
  Array row_scales_;
  Array work_;
  std::vector<int> pivots_; ///< how far below the diagonal
};

class SparseMatrix;

/// The diagonals on each side of the main one that hold its entries.
int band_width(const SparseMatrix &matrix);

} // namespace kinemesh::internal
