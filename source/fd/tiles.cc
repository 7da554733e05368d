#include "tiles.h"

#include <kinemesh/base/cache.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Long rows let the processor fetch ahead. With the faces at their ends, these fill two strips.
constexpr int longest_row = 2 * strip_size - 2;

/// By dimension. The faces between two tiles are computed twice, so a tile is as large as lets a
/// dozen arrays on it fit the second-level cache.
constexpr std::array nodes_per_tile = {longest_row, 6000, 8000};

/// A range, cut into boxes of nearly one size.
class Boxes {
public:
  Boxes(const Range &range, const Index &longest) : range_(range) {
    for (int d = 0; d < max_dimension; ++d)
      counts_[d] = (range.extent(d) + longest[d] - 1) / longest[d];
  }

  Offset count() const { return Offset{counts_[0]} * counts_[1] * counts_[2]; }

  Range operator[](Offset number) const {
    Range box = range_;
    for (int d = 0; d < max_dimension; ++d) {
      if (counts_[d] == 1)
        continue;
      const Offset k = number % counts_[d];
      number /= counts_[d];
      box.begin[d] = range_.begin[d] + static_cast<int>(k * range_.extent(d) / counts_[d]);
      box.end[d] = range_.begin[d] + static_cast<int>((k + 1) * range_.extent(d) / counts_[d]);
    }
    return box;
  }

private:
  Range range_;
  Index counts_{};
};

double larger_or_nan(double a, double b) {
  return b > a || b != b ? b : a;
}

double *at_least(Offset size, Array &room) {
  if (std::ssize(room) < size + cache_line)
    room.resize(size + cache_line);
  return on_cache_line(room.data());
}

/// With rows of whole cache lines.
Range padded(const Range &range) {
  const int lines = (range.extent(0) + cache_line - 1) / cache_line;
  return range.with(0, range.begin[0], range.begin[0] + lines * cache_line);
}

} // namespace

VectorInput tile_vectors(const Block &block, const VectorArray &values) {
  return {{values[0].data(), values[1].data(), values[2].data()}, TileLayout::of(block)};
}

VectorOutput tile_vectors(const Block &block, VectorArray &values) {
  return {{values[0].data(), values[1].data(), values[2].data()}, TileLayout::of(block)};
}

TileOutput lay_out(const Range &range, Array &room) {
  return {at_least(padded(range).count(), room), TileLayout::packed(padded(range))};
}

VectorOutput lay_out(const Range &range, int dimension, VectorArray &room) {
  VectorOutput vectors{{}, TileLayout::packed(padded(range))};
  for (int a = 0; a < dimension; ++a)
    vectors.data[a] = at_least(padded(range).count(), room[a]);
  return vectors;
}

TileOutput uniform_on(const Range &range, double value, Array &room) {
  double *const row = at_least(range.extent(0), room);
  simd_for(0, range.extent(0), [row, value](Offset k) { row[k] = value; });
  return {row, {-range.begin[0], 0, 0}};
}

double largest_of_tiles(const Block &block, FunctionRef<double(const Range &)> visit) {
  const Range nodes = block.node_range();
  const int size = nodes_per_tile[block.dimension() - 1];
  const int rows = size / std::min(nodes.extent(0), longest_row);
  const int side = block.dimension() == 3 ? static_cast<int>(std::lround(std::sqrt(rows))) : rows;
  const Boxes tiles(nodes, {longest_row, side, side});
  return parallel_reduce(
      tiles.count(), nodes_per_task / size, 0,
      [&](Offset begin, Offset end) {
        double largest = 0;
        for (Offset k = begin; k < end; ++k)
          largest = larger_or_nan(largest, visit(tiles[k]));
        return largest;
      },
      [](double a, double b) { return larger_or_nan(a, b); });
}

void for_each_tile(const Block &block, FunctionRef<void(const Range &)> visit) {
  largest_of_tiles(block, [&](const Range &tile) {
    visit(tile);
    return 0.0;
  });
}

double largest_ratio(const Block &block, const Range &tile, TileInput values, const Array &masses) {
  thread_local Array room;
  const Range nodes = block.owned(tile);
  const TileOutput largest = uniform_on(nodes, 0, room);
  for_each_place(block, nodes, [values, largest, mass = masses.data()](const Place &p) {
    largest[p] = larger_or_nan(largest[p], values[p] / mass[p.offset]);
  });
  return largest_magnitude({largest.data, static_cast<std::size_t>(nodes.extent(0))});
}

void for_each_strip(const Range &range, FunctionRef<void(const Range &)> visit) {
  if (range.count() == 0)
    return;
  const Boxes strips(range, {strip_size, std::max(1, strip_size / range.extent(0)), 1});
  for (Offset k = 0; k < strips.count(); ++k)
    visit(strips[k]);
}

} // namespace kinemesh::internal
