#include "block_matrix.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/solver/anderson.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

constexpr int most_iterations = 300;

/// Gauss and Jordan's method, in place. Pivots count relative to their rows, which differ in units.
void invert(int size, double *a) {
  std::array<int, max_fields> swaps{};
  const auto row = [&](int i) { return std::span(a + Offset{i} * size, size); };
  for (int k = 0; k < size; ++k) {
    double best = -1;
    for (int i = k; i < size; ++i)
      if (const double merit = std::abs(row(i)[k]) / largest_magnitude(row(i).subspan(k));
          !(merit <= best))
        std::tie(best, swaps[k]) = std::pair(merit, i);
    std::ranges::swap_ranges(row(k), row(swaps[k]));
    const double reciprocal = 1 / std::exchange(row(k)[k], 1);
    for (double &entry : row(k))
      entry *= reciprocal;
    for (int i = 0; i < size; ++i) {
      const double factor = i == k ? 0 : std::exchange(row(i)[k], 0);
      for (int j = 0; j < size; ++j)
        row(i)[j] -= factor * row(k)[j];
    }
  }
  for (int k = size - 1; k >= 0; --k)
    for (int i = 0; i < size; ++i)
      std::swap(row(i)[k], row(i)[swaps[k]]);
}

} // namespace

BlockMatrix::BlockMatrix(const Block &block, int fields)
    : block_(block), fields_(fields), nodes_(block.offsets(block.node_range())) {
  for (const Wall &wall : walls(block.dimension()))
    if (block.is_cut(wall))
      std::ranges::copy(block.offsets(block.wall_range(wall)), std::back_inserter(cut_nodes_));
  for (int k = 0; k < fields; ++k)
    diagonal(k, k, {});
}

Array &BlockMatrix::diagonal(int row, int column, const Index &step) {
  const Offset shift = block_.offset(step) - block_.offset({});
  const auto [place, is_new] =
      diagonals_.try_emplace({shift, row, column}, Diagonal{row, column, shift, {}});
  Diagonal &found = place->second;
  if (is_new) {
    found.entries = block_.make_array();
    by_shift_[shift].push_back(&found);
    if (shift != 0)
      (shift < 0 ? lower_ : upper_).push_back(&found);
  }
  return found.entries;
}

void BlockMatrix::clear() {
  for (auto &[key, diagonal] : diagonals_)
    fill(diagonal.entries, 0);
}

void BlockMatrix::fix(int row, const std::vector<Offset> &nodes) {
  for (auto &[key, diagonal] : diagonals_)
    if (diagonal.row == row)
      for (const Offset i : nodes)
        diagonal.entries[i] = diagonal.shift == 0 && diagonal.column == row ? 1 : 0;
}

// The pivot loses A_ij D_j^-1 A_ji for the earlier node j.
void BlockMatrix::eliminate(Offset node, Offset shift, double *pivot) const {
  const auto back = by_shift_.find(-shift);
  if (back == by_shift_.end())
    return;
  const double *const earlier = &inverses_[(node + shift) * fields_ * fields_];
  for (const Diagonal *const to : by_shift_.at(shift))
    for (const Diagonal *const from : back->second)
      pivot[to->row * fields_ + from->column] -= to->entries[node] *
                                                 earlier[to->column * fields_ + from->row] *
                                                 from->entries[node + shift];
}

void BlockMatrix::factor() {
  for (int k = 0; k < fields_; ++k)
    fix(k, cut_nodes_);
  inverses_.assign(block_.size() * fields_ * fields_, 0);
  for (const Offset i : nodes_) {
    double *const pivot = inverse(i);
    for (const Diagonal *const own : by_shift_.at(0))
      pivot[own->row * fields_ + own->column] = own->entries[i];
    for (auto earlier = by_shift_.begin(); earlier->first < 0; ++earlier)
      eliminate(i, earlier->first, pivot);
    invert(fields_, pivot);
  }
}

void BlockMatrix::precondition(Array &x) {
  const Offset size = block_.size();
  const auto share = [&] {
    for (int k = 0; k < fields_; ++k)
      share_overlap(block_, std::span(x).subspan(k * size, size));
  };
  share();
  for (int k = 0; k < fields_; ++k)
    for (const Offset i : cut_nodes_)
      x[k * size + i] = 0;

  std::array<double, max_fields> sums{};
  const auto relax = [&](Offset i, const Diagonals &others, double kept) {
    for (int k = 0; k < fields_; ++k)
      sums[k] = (1 - kept) * x[k * size + i];
    for (const Diagonal *const other : others)
      sums[other->row] -= other->entries[i] * x[other->column * size + i + other->shift];
    for (int k = 0; k < fields_; ++k)
      x[k * size + i] =
          std::inner_product(sums.begin(), sums.begin() + fields_, inverse(i) + Offset{k} * fields_,
                             kept * x[k * size + i]);
  };
  for (const Offset i : nodes_)
    relax(i, lower_, 0);
  for (std::size_t n = nodes_.size(); n > 0; --n)
    relax(nodes_[n - 1], upper_, 1);
  share();
}

void BlockMatrix::subtract_product(const Array &x, Array &residual) const {
  for (const auto &[key, diagonal] : diagonals_)
    for_each(block_, block_.node_range(),
             [a = diagonal.entries.data(), r = &residual[diagonal.row * block_.size()],
              x = &x[diagonal.column * block_.size()],
              s = diagonal.shift](Offset i) { r[i] -= a[i] * x[i + s]; });
}

void BlockMatrix::solve(const Array &load, Array &solution, const Array &scales, double reduction) {
  const auto inner = [&](const Array &a, const Array &b) {
    double total = 0;
    for (int k = 0; k < fields_; ++k)
      total += sum(block_, block_.node_range(),
                   [unit = 1 / scales[k], a = &a[k * block_.size()],
                    b = &b[k * block_.size()]](Offset i) { return (unit * a[i]) * (unit * b[i]); });
    return total;
  };
  const bool is_exact = block_.dimension() == 1 && !block_.is_part();
  solution = load;
  precondition(solution);
  if (is_exact)
    return statistics.count("block LU", 0);

  Array residual = solution;
  fill(solution, 0);
  const double aim = reduction * reduction * inner(residual, residual);
  Anderson anderson(1, inner);
  for (int iteration = 1; iteration <= most_iterations && std::isfinite(aim); ++iteration) {
    anderson.update(solution, residual);
    copy(load, residual);
    subtract_product(solution, residual);
    precondition(residual);
    if (inner(residual, residual) <= aim) {
      add(solution, 1, residual);
      return statistics.count("GMRES with block ILU", iteration);
    }
  }
  throw ConvergenceError("the linear solver does not converge");
}

Array BlockMatrix::strengths() const {
  Array strength(Offset{fields_} * fields_);
  for (const Diagonal *const own : by_shift_.at(0))
    strength[own->row * fields_ + own->column] = largest_magnitude(block_, own->entries);
  return strength;
}

} // namespace kinemesh::internal
