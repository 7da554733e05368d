#include <kinemesh/grid/loops.h>
#include <kinemesh/solver/sparse_matrix.h>

#include <cmath>

namespace kinemesh::internal {

SparseMatrix::SparseMatrix(const Block &cells, int degree)
    : row_start{0}, lattice_(cells.subdivided(degree)), degree_(degree) {
  for_each_index(lattice_.node_range(), [&](const Index &row) {
    row_start.push_back(row_start.back() + coupled(row).count());
  });
  columns.reserve(row_start.back());
  for_each_index(lattice_.node_range(), [&](const Index &row) {
    for_each_index(coupled(row), [&](const Index &column) {
      columns.push_back(static_cast<std::uint32_t>(lattice_.offset(column)));
    });
  });
  values.resize(columns.size());
}

void SparseMatrix::decouple(const std::vector<Offset> &unknowns) {
  for (const Offset unknown : unknowns) {
    const Index own = lattice_.index(unknown);
    double size = 0; // the diagonal keeps the row's magnitude, for the sake of preconditioners
    for_each_index(coupled(own), [&](const Index &other) {
      size = std::max(size, std::abs(row(own)[other]));
      row(own)[other] = row(other)[own] = 0;
    });
    row(own)[own] = size > 0 ? size : 1;
  }
}

void SparseMatrix::multiply(const double *x, double *product) const {
  parallel_for(size(), nodes_per_task, [&](Offset begin, Offset end) {
    for (Offset row = begin; row < end; ++row) {
      double total = 0;
      for (Offset k = row_start[row]; k < row_start[row + 1]; ++k)
        total += values[k] * x[columns[k]];
      product[row] = total;
    }
  });
}

} // namespace kinemesh::internal
