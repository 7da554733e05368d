#pragma once

#include <kinemesh/grid/block.h>

namespace kinemesh::internal {

/// A matrix with `width` diagonals on each side of the main one, and LAPACK's LU with pivoting.
class BandMatrix {
public:
  BandMatrix(Offset size, int width);

  void clear() { std::fill(band_.begin(), band_.end(), 0); }

  /// LAPACK stores the band by columns, below `width` spare rows for the fill from pivoting.
  double &operator()(Offset row, Offset column) {
    return band_[column * height_ + width_ + width_ + row - column];
  }

  /// Overwrites the entries by their factors. Each row is scaled to size 1 first, so that equations
  /// in different units do not mislead the pivoting.
  void factor();
  void solve(Array &load_and_solution) const;

private:
  int size_;
  int width_;
  int height_;
  Array band_;
  Array row_scales_;
  std::vector<int> pivots_;
};

} // namespace kinemesh::internal
