#pragma once

#include <kinemesh/grid/loops.h>

#include <vector>

namespace kinemesh::internal {

/// A matrix that couples the support points which share a cell. Rows and columns are their
/// offsets, so the columns of a row form a box, and no entry needs an index or a search.
///
/// With degree 1 it is a stencil of 3^dim points, and is stored by diagonals, along which kernels
/// run in SIMD lanes. Entries that point out of the grid are zero. Other degrees go by rows.
class SparseMatrix {
public:
  /// `cells` is the mesh's block; the support points divide each cell `degree` times.
  SparseMatrix(const Block &cells, int degree);

  const Block &support() const { return support_; }
  int degree() const { return degree_; }
  bool is_stencil() const { return degree_ == 1; }
  Offset size() const { return support_.size(); }

  /// The support points that a row couples to.
  Range coupled(const Index &row) const {
    Range box{};
    for (int d = 0; d < max_dimension; ++d) {
      box.begin[d] = row[d] == 0 ? 0 : (row[d] - 1) / degree_ * degree_;
      box.end[d] = std::min((row[d] / degree_ + 1) * degree_, support_.cells()[d]) + 1;
    }
    return box;
  }

  /// Where the entries of one row are, by the index of their column.
  struct Places {
    Offset origin;
    std::array<Offset, max_dimension> strides;

    Offset of(const Index &column) const {
      return origin + column[0] * strides[0] + column[1] * strides[1] + column[2] * strides[2];
    }
  };
  Places places(const Index &row) const;

  struct Row {
    double *values;
    Places places;

    double &operator[](const Index &column) const { return values[places.of(column)]; }
  };
  Row row(const Index &index) { return {values.data(), places(index)}; }

  /// Calls visit(column, place among the values) for the entries of a row, by ascending column.
  template <typename Visit>
  void for_each_entry(Offset row, const Visit &visit) const {
    const Index index = support_.index(row);
    const Places at = places(index);
    for_each_index(coupled(index),
                   [&](const Index &column) { visit(support_.offset(column), at.of(column)); });
  }

  /// Of a stencil: the steps from a point to its neighbours and itself, in the order of the
  /// diagonals, and each row's entry for one of them.
  const std::vector<Index> &steps() const { return steps_; }
  double *diagonal(const Index &step) { return &values[places({}).of(step)]; }

  void clear() { fill(values, 0); }

  /// Cuts these unknowns off from all others, so that their part of a solution is zero wherever
  /// their part of the right-hand side is.
  void decouple(const std::vector<Offset> &unknowns);

  void multiply(const double *x, double *product) const;

  Array values;

private:
  void multiply_stencil(const double *x, double *product) const;
  template <int degree>
  void multiply_rows(const double *x, double *product) const;

  Block support_;
  int degree_;
  std::vector<Index> steps_;
  std::vector<Offset> row_start_; ///< unless it is a stencil
};

} // namespace kinemesh::internal
