#include <kinemesh/grid/field.h>
#include <kinemesh/solver/sparse_matrix.h>

#include <cmath>
#include <numeric>

namespace kinemesh::internal {
namespace {

/// So many rows of a product stay in the L1 cache while the diagonals are added to them.
constexpr Offset rows_per_chunk = 1024;

} // namespace

SparseMatrix::SparseMatrix(const Block &cells, int degree)
    : support_(cells.subdivided(degree)), degree_(degree) {
  if (is_stencil()) {
    Range box{{}, {1, 1, 1}};
    for (int d = 0; d < support_.dimension(); ++d)
      box = box.with(d, -1, 2);
    for_each_index(box, [&](const Index &step) { steps_.push_back(step); });
    values.resize(steps_.size() * size());
    return;
  }
  row_start_.push_back(0);
  for_each_index(support_.node_range(), [&](const Index &row) {
    row_start_.push_back(row_start_.back() + coupled(row).count());
  });
  values.resize(row_start_.back());
}

SparseMatrix::Places SparseMatrix::places(const Index &row) const {
  if (is_stencil()) {
    Places at{0, {size(), 3 * size(), 9 * size()}};
    at.origin = std::ssize(steps_) / 2 * size() + support_.offset(row) - at.of(row);
    return at;
  }
  const Range box = coupled(row);
  Places at{0, {1, box.extent(0), Offset{box.extent(0)} * box.extent(1)}};
  at.origin = row_start_[support_.offset(row)] - at.of(box.begin);
  return at;
}

void SparseMatrix::decouple(const std::vector<Offset> &unknowns) {
  for (const Offset unknown : unknowns) {
    const Index own = support_.index(unknown);
    const Row entries = row(own);
    double size = 0; // the diagonal keeps the row's magnitude, for the sake of preconditioners
    for_each_index(coupled(own), [&](const Index &other) {
      size = std::max(size, std::abs(entries[other]));
      entries[other] = row(other)[own] = 0;
    });
    entries[own] = size > 0 ? size : 1;
  }
}

void SparseMatrix::multiply_stencil(const double *x, double *product) const {
  parallel_for(size(), nodes_per_task, [&](Offset begin, Offset end) {
    for (Offset first = begin; first < end; first += rows_per_chunk) {
      const Offset last = std::min(first + rows_per_chunk, end);
      std::fill(product + first, product + last, 0);
      // Three diagonals at a time couple a line to one other. At the ends of x the outer two are
      // zero.
      for (std::size_t k = 1; k < steps_.size(); k += 3) {
        const Offset s = steps_[k][1] * support_.stride(1) + steps_[k][2] * support_.stride(2);
        const double *const middle = &values[k * size()];
        const double *const left = middle - size();
        const double *const right = middle + size();
        simd_for(std::max(first, 1 - s), std::min(last, size() - 1 - s), [=](Offset i) {
          product[i] += left[i] * x[i + s - 1] + middle[i] * x[i + s] + right[i] * x[i + s + 1];
        });
        if (const Offset i = -s; first <= i && i < last)
          product[i] += middle[i] * x[0] + right[i] * x[1];
        if (const Offset i = size() - 1 - s; first <= i && i < last)
          product[i] += left[i] * x[size() - 2] + middle[i] * x[size() - 1];
      }
    }
  });
}

// A row couples to lines of one length, which is known as the code is compiled. Summing across the
// lines first lets those sums run side by side.
template <int degree>
void SparseMatrix::multiply_rows(const double *x, double *product) const {
  for_each_row(support_, support_.node_range(), [&](Offset first, Offset length) {
    const Range box = coupled(support_.index(first));
    const double *entry = &values[row_start_[first]];
    const auto take = [&, lines = box.extent(1), planes = box.extent(2), s = support_.strides(),
                       corner = x + support_.offset(box.begin)]<int width>(Constant<width>,
                                                                           Offset column) {
      std::array<double, width> sums{};
      for (int plane = 0; plane < planes; ++plane)
        for (int line = 0; line < lines; ++line, entry += width)
          unrolled<width>([&, from = corner + plane * s[2] + line * s[1] + column](int k) {
            sums[k] += entry[k] * from[k];
          });
      return std::accumulate(sums.begin(), sums.end(), 0.0);
    };
    double *const to = product + first;
    to[0] = take(Constant<degree + 1>(), 0);
    for (Offset cell = 0; cell + 1 < length; cell += degree) {
      for (int inner = 1; inner < degree; ++inner)
        to[cell + inner] = take(Constant<degree + 1>(), cell);
      to[cell + degree] = cell + degree + 1 < length ? take(Constant<2 * degree + 1>(), cell)
                                                     : take(Constant<degree + 1>(), cell);
    }
  });
}

void SparseMatrix::multiply(const double *x, double *product) const {
  if (is_stencil())
    return multiply_stencil(x, product);
  unrolled<max_degree - 1>([&](auto k) {
    if (degree_ == k + 2)
      multiply_rows<k + 2>(x, product);
  });
}

} // namespace kinemesh::internal
