#pragma once

#include <kinemesh/base/point.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

namespace kinemesh::internal {

using Index = std::array<int, max_dimension>;
using Offset = std::ptrdiff_t;

inline Index scaled(const Index &index, int factor) {
  return {factor * index[0], factor * index[1], factor * index[2]};
}

/// One value for each node of a block, its halo included.
using Array = std::vector<double>;

/// One Array for each direction; those beyond the dimension are empty.
using VectorArray = std::array<Array, max_dimension>;

/// The indices with begin[d] <= i[d] < end[d].
struct Range {
  Index begin;
  Index end;

  int extent(int d) const { return std::max(0, end[d] - begin[d]); }
  Offset count() const { return Offset{extent(0)} * extent(1) * extent(2); }

  /// This range with other bounds in one direction.
  Range with(int d, int new_begin, int new_end) const {
    Range range = *this;
    range.begin[d] = new_begin;
    range.end[d] = new_end;
    return range;
  }
};

enum class Side { lower, upper };

inline constexpr std::array sides = {Side::lower, Side::upper};

constexpr Side opposite(Side side) {
  return side == Side::lower ? Side::upper : Side::lower;
}

struct Wall {
  int direction;
  Side side;

  int number() const { return 2 * direction + static_cast<int>(side); }
  int outward() const { return side == Side::upper ? 1 : -1; }

  /// "X min", as in a case file.
  std::string name() const {
    return "XYZ"[direction] + std::string(side == Side::upper ? " max" : " min");
  }
};

/// The walls of a box in the order of their numbers: X min, X max, Y min, ...
std::span<const Wall> walls(int dimension);

/// The layout of a box of nodes in memory: lexicographic with x fastest, inside a halo of ghost
/// nodes. A cell's data sit at its lowest corner, so cell and node arrays share their offsets.
class Block {
public:
  /// Wide enough for the widest stencil, that of fifth-order upwinding.
  static constexpr int stencil_halo = 3;

  Block(int dimension, const Index &cells, int halo = stencil_halo);

  int dimension() const { return dimension_; }
  int halo() const { return halo_; }

  /// Cells in each direction; zero beyond the dimension.
  const Index &cells() const { return cells_; }

  Offset size() const { return size_; }
  Offset stride(int d) const { return strides_[d]; }
  const std::array<Offset, max_dimension> &strides() const { return strides_; }

  Offset offset(const Index &i) const {
    return origin_ + i[0] + i[1] * strides_[1] + i[2] * strides_[2];
  }
  Index index(Offset offset) const;

  /// In ascending order.
  std::vector<Offset> offsets(const Range &range) const;

  Range node_range() const { return {{}, {cells_[0] + 1, cells_[1] + 1, cells_[2] + 1}}; }
  Range cell_range() const {
    return {{}, {cells_[0], std::max(cells_[1], 1), std::max(cells_[2], 1)}};
  }
  Range wall_range(const Wall &wall) const;

  Array make_array() const;
  VectorArray make_vector_array() const;

  /// The block with `factor` times the cells in each direction, and no halo.
  Block subdivided(int factor) const;

private:
  int dimension_;
  int halo_;
  Index cells_{};
  std::array<Offset, max_dimension> strides_{};
  Offset origin_ = 0;
  Offset size_ = 1;
};

/// "100x50"
std::string cells_label(const Index &cells, int dimension);

} // namespace kinemesh::internal
