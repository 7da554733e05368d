#pragma once

#include <kinemesh/base/ranks.h>
#include <kinemesh/base/simd.h>
#include <kinemesh/base/threads.h>
#include <kinemesh/grid/block.h>

#include <algorithm>
#include <limits>

// Loops over a range of a block, in any dimension. A kernel is a lambda of one offset that captures
// by value; the loops run it in SIMD lanes along x, and on several threads if the range is large.
// Sums and extremes are those over all ranks.
namespace kinemesh::internal {

/// Nodes for one task. Below this, waking a thread costs more than it saves.
constexpr Offset nodes_per_task = 1 << 15;

/// Calls visit(index) in lexicographic order on one thread, for set-up, walls and output.
template <typename Visit>
void for_each_index(const Range &range, const Visit &visit) {
  for (int k = range.begin[2]; k < range.end[2]; ++k)
    for (int j = range.begin[1]; j < range.end[1]; ++j)
      for (int i = range.begin[0]; i < range.end[0]; ++i)
        visit(Index{i, j, k});
}

/// The lines of a range that run along x.
struct Rows {
  Rows(const Block &block, const Range &range)
      : length(range.extent(0)), count(Offset{range.extent(1)} * range.extent(2)),
        per_task(std::max<Offset>(1, nodes_per_task / std::max<Offset>(1, length))),
        origin_(range.count() > 0 ? block.offset(range.begin) : 0), per_plane_(range.extent(1)),
        strides_(block.strides()) {
    KINEMESH_ASSERT(range.count() == 0 ||
                    block.holds({range.end[0] - 1, range.end[1] - 1, range.end[2] - 1}));
  }

  Offset first(Offset row) const {
    if (strides_[2] == 0)
      return origin_ + row * strides_[1];
    return origin_ + row % per_plane_ * strides_[1] + row / per_plane_ * strides_[2];
  }

  Offset length;
  Offset count;
  Offset per_task;

private:
  Offset origin_;
  Offset per_plane_;
  std::array<Offset, max_dimension> strides_;
};

/// Calls body(first offset, length) for each row.
template <typename Body>
void for_each_row(const Block &block, const Range &range, const Body &body) {
  const Rows rows(block, range);
  parallel_for(rows.count, rows.per_task, [&](Offset begin, Offset end) {
    for (Offset row = begin; row < end; ++row)
      body(rows.first(row), rows.length);
  });
}

template <typename Kernel>
KINEMESH_SIMD void run_rows(const Rows &rows, Offset begin, Offset end,
                            const Kernel &shared_kernel) {
  const Kernel kernel = shared_kernel;
  const Offset length = rows.length;
  for (Offset row = begin; row < end; ++row) {
    const Offset first = rows.first(row);
    KINEMESH_INDEPENDENT
    for (Offset i = first; i < first + length; ++i)
      kernel(i);
  }
}

template <typename Kernel>
void for_each(const Block &block, const Range &range, const Kernel &kernel) {
  const Rows rows(block, range);
  parallel_for(rows.count, rows.per_task,
               [&](Offset begin, Offset end) { run_rows(rows, begin, end, kernel); });
}

/// For two layouts of the same nodes: the kernel takes a node's offset in each.
template <typename Kernel>
void for_each(const Block &block, const Block &other, const Range &range, const Kernel &kernel) {
  const Rows rows(block, range);
  const Rows other_rows(other, range);
  parallel_for(rows.count, rows.per_task, [&](Offset begin, Offset end) {
    for (Offset row = begin; row < end; ++row)
      simd_for(rows.first(row), rows.first(row) + rows.length,
               [kernel, shift = other_rows.first(row) - rows.first(row)](Offset i) {
                 kernel(i, i + shift);
               });
  });
}

/// Runs a kernel over every entry of an array.
template <typename Kernel>
void for_all(const Array &array, const Kernel &kernel) {
  parallel_for(std::ssize(array), nodes_per_task,
               [&](Offset begin, Offset end) { simd_for(begin, end, kernel); });
}

/// target += factor * values
void add(Array &target, double factor, const Array &values);

/// Like assignment and std::fill, but on all threads.
void copy(const Array &from, Array &to);
void copy(const VectorArray &from, VectorArray &to);
void fill(Array &array, double value);

/// Keeps one partial result for each position in a chunk, so that the loop needs no reordering of
/// floating-point operations to run in SIMD lanes.
template <typename Kernel, typename Combine>
KINEMESH_SIMD double reduce_rows(const Rows &rows, Offset begin, Offset end, double identity,
                                 const Kernel &shared_kernel, Combine combine) {
  constexpr Offset chunk = 128;
  const Kernel kernel = shared_kernel;
  std::array<double, chunk> partial{};
  partial.fill(identity);
  for (Offset row = begin; row < end; ++row)
    for (Offset done = 0; done < rows.length; done += chunk) {
      const Offset first = rows.first(row) + done;
      const Offset length = std::min(chunk, rows.length - done);
      KINEMESH_INDEPENDENT
      for (Offset k = 0; k < length; ++k)
        partial[k] = combine(partial[k], kernel(first + k));
    }
  for (Offset half = chunk / 2; half > 0; half /= 2)
    for (Offset k = 0; k < half; ++k)
      partial[k] = combine(partial[k], partial[k + half]);
  return partial[0];
}

template <typename Kernel, typename Combine>
double reduce(const Block &block, const Range &range, double identity, const Kernel &kernel,
              Combine combine) {
  const Rows rows(block, block.owned(range));
  return parallel_reduce(
      rows.count, rows.per_task, identity,
      [&](Offset begin, Offset end) {
        return reduce_rows(rows, begin, end, identity, kernel, combine);
      },
      combine);
}

template <typename Kernel>
double sum(const Block &block, const Range &range, const Kernel &kernel) {
  const double own = reduce(block, range, 0, kernel, [](double a, double b) { return a + b; });
  return block.is_part() ? ranks::sum(own) : own;
}

/// Zero for an empty range.
template <typename Kernel>
double mean(const Block &block, const Range &range, const Kernel &kernel) {
  const auto own = static_cast<double>(block.owned(range).count());
  const double count = block.is_part() ? ranks::sum(own) : own;
  return sum(block, range, kernel) / std::max(count, 1.0);
}

/// NaN if any value is.
template <typename Kernel>
double maximum(const Block &block, const Range &range, const Kernel &kernel) {
  const double own = reduce(block, range, -std::numeric_limits<double>::infinity(), kernel,
                            [](double a, double b) { return b > a || b != b ? b : a; });
  return block.is_part() ? ranks::maximum(own) : own;
}

template <typename Kernel>
double minimum(const Block &block, const Range &range, const Kernel &kernel) {
  return -maximum(block, range, [kernel](Offset i) { return -kernel(i); });
}

/// Where on this rank a kernel is largest or first NaN, for messages.
template <typename Kernel>
Offset position_of_maximum(const Block &block, const Range &range, const Kernel &kernel) {
  Offset best = block.offset(block.owned(range).begin);
  double largest = kernel(best);
  for_each_index(block.owned(range), [&](const Index &index) {
    const double value = kernel(block.offset(index));
    if (largest == largest && !(value <= largest)) {
      best = block.offset(index);
      largest = value;
    }
  });
  return best;
}

/// The kernel that reads an array.
inline auto entries(const Array &array) {
  return [values = array.data()](Offset i) { return values[i]; };
}

/// The largest value at the nodes less the least, and the largest magnitude there.
double spread(const Block &block, const Array &values);
double largest_magnitude(const Block &block, const Array &values);

/// Of this rank's list; NaN if any value is.
double largest_magnitude(std::span<const double> values);

/// std::min and std::max return references, which keeps some loops from being vectorised.
inline double lesser(double a, double b) {
  return a < b ? a : b;
}
inline double greater(double a, double b) {
  return a > b ? a : b;
}

} // namespace kinemesh::internal
