#pragma once

#include <kinemesh/grid/block.h>

#include <cstdint>
#include <vector>

namespace kinemesh::internal {

/// A matrix in compressed rows that couples the points of a lattice which share a cell. With degree
/// 1 that is the 3^dim-point stencil. Rows and columns are the lattice's offsets, so the columns of
/// a row form a box, and the place of an entry needs no search.
class SparseMatrix {
public:
  /// `cells` is the mesh's block; the lattice divides each cell `degree` times.
  SparseMatrix(const Block &cells, int degree);

  const Block &lattice() const { return lattice_; }
  int degree() const { return degree_; }
  Offset size() const { return lattice_.size(); }

  /// The lattice points that a row couples to, in the order of its entries.
  Range coupled(const Index &row) const {
    Range box{};
    for (int d = 0; d < max_dimension; ++d) {
      box.begin[d] = row[d] == 0 ? 0 : (row[d] - 1) / degree_ * degree_;
      box.end[d] = std::min((row[d] / degree_ + 1) * degree_, lattice_.cells()[d]) + 1;
    }
    return box;
  }

  /// The entries of one row, by the lattice index of their column.
  struct Row {
    double *entries;
    Range box;

    double &operator[](const Index &column) const {
      return entries[column[0] - box.begin[0] +
                     box.extent(0) *
                         (column[1] - box.begin[1] + box.extent(1) * (column[2] - box.begin[2]))];
    }
  };

  Row row(const Index &index) {
    return {&values[row_start[lattice_.offset(index)]], coupled(index)};
  }

  void clear() { std::fill(values.begin(), values.end(), 0); }

  /// Cuts these unknowns off from all others, so that their part of a solution is zero wherever
  /// their part of the right-hand side is.
  void decouple(const std::vector<Offset> &unknowns);

  void multiply(const double *x, double *product) const;

  std::vector<Offset> row_start;
  std::vector<std::uint32_t> columns;
  Array values;

private:
  Block lattice_;
  int degree_;
};

} // namespace kinemesh::internal
