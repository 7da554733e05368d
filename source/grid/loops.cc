#include <kinemesh/grid/loops.h>

#include <bit>
#include <cmath>
#include <cstdint>

namespace kinemesh::internal {

void add(Array &target, double factor, const Array &values) {
  KINEMESH_ASSERT(target.size() == values.size());
  for_all(target, [factor, to = target.data(), from = values.data()](Offset i) {
    to[i] += factor * from[i];
  });
}

void copy(const Array &from, Array &to) {
  to.resize(from.size());
  parallel_for(std::ssize(from), nodes_per_task, [&](Offset begin, Offset end) {
    std::copy(from.begin() + begin, from.begin() + end, to.begin() + begin);
  });
}

void copy(const VectorArray &from, VectorArray &to) {
  for (int d = 0; d < max_dimension; ++d)
    copy(from[d], to[d]);
}

void fill(Array &array, double value) {
  for_all(array, [value, v = array.data()](Offset i) { v[i] = value; });
}

double spread(const Block &block, const Array &values) {
  const double highest = maximum(block, block.node_range(), entries(values));
  return highest - minimum(block, block.node_range(), entries(values));
}

double largest_magnitude(const Block &block, const Array &values) {
  return maximum(block, block.node_range(),
                 [v = values.data()](Offset i) { return std::abs(v[i]); });
}

namespace {

// Without its sign, a double's bits rise with its magnitude, and those of NaN are the highest.
// Integers can be compared in any order, and so in SIMD lanes.
KINEMESH_SIMD std::int64_t highest_bits(const double *values, Offset count) {
  std::int64_t highest = 0;
  for (Offset i = 0; i < count; ++i) {
    const auto bits = std::bit_cast<std::int64_t>(std::abs(values[i]));
    highest = bits > highest ? bits : highest;
  }
  return highest;
}

} // namespace

double largest_magnitude(std::span<const double> values) {
  return std::bit_cast<double>(highest_bits(values.data(), std::ssize(values)));
}

} // namespace kinemesh::internal
