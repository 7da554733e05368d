#pragma once

#include <kinemesh/base/assert.h>
#include <kinemesh/base/point.h>
#include <kinemesh/grid/chart.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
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

  bool contains(const Index &i) const {
    return begin[0] <= i[0] && i[0] < end[0] && begin[1] <= i[1] && i[1] < end[1] &&
           begin[2] <= i[2] && i[2] < end[2];
  }

  Range within(const Range &other) const;

  /// In indices that count from `origin`.
  Range seen_from(const Index &origin) const;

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

/// Cuts a grid into rectangular parts, one for each rank. A rank owns the cells of its part and
/// their lowest corners, and the nodes on the grid's upper walls. Ranks are numbered along x first.
///
/// A periodic seam is a cut like the others, even on one rank. The overlap there has indices beyond
/// the grid, and holds images of the nodes at its other end.
struct Partition {
  /// With the least area between the parts. Nothing if there are too few cells.
  static std::optional<Partition> among(int ranks, int dimension, const Index &cells);

  int ranks() const { return parts[0] * parts[1] * parts[2]; }
  Index place(int rank) const {
    return {rank % parts[0], rank / parts[0] % parts[1], rank / (parts[0] * parts[1])};
  }
  int rank(const Index &place) const {
    return place[0] + parts[0] * (place[1] + parts[1] * place[2]);
  }

  /// The nodes that a rank owns, and those that it holds, in the whole grid.
  Range owned(int rank) const;
  Range held(int rank) const;

  /// Those that it owns, and the images on an upper seam, with which output closes the last cells.
  Range shown(int rank) const;

  int owner(const Index &node) const;

  /// Counts the nodes rank by rank.
  Offset number(Index node) const;

  /// The nodes along a direction, without images.
  int extent(int d) const { return subdivision * cells[d] + (chart.is_periodic(d) ? 0 : 1); }

  /// The cells that a rank holds beyond its own on each side. A kernel takes the cut there for a
  /// wall. What that spoils does not reach an owned node before the next exchange.
  static constexpr int overlap = 4;

  Index cells{};
  Index parts = {1, 1, 1};
  int subdivision = 1; ///< of each cell, for support points
  Chart chart = {};
};

struct Topology;

/// The layout of a box of nodes in memory: lexicographic with x fastest, inside a halo of ghost
/// nodes. A cell's data sit at its lowest corner, so cell and node arrays share their offsets.
///
/// The box may be one rank's part of a grid. Indices, ranges and walls are then those of that part
/// with its overlap, unless they are called whole.
class Block {
public:
  /// Wide enough for the widest stencil, that of fifth-order upwinding.
  static constexpr int stencil_halo = 3;

  Block(int dimension, const Index &cells, int halo = stencil_halo);

  Block(int dimension, const Partition &partition, int rank, int halo = stencil_halo);

  /// The nodes of an unstructured mesh, as one row. It is whole unless its nodes have labels.
  explicit Block(std::shared_ptr<const Topology> topology, const Chart &chart = {});

  /// The same layout under another chart, whose seams it leaves open.
  Block with(Chart chart) const;

  /// Null for a lattice.
  const Topology *topology() const { return topology_.get(); }

  /// Whether some of its nodes are others' or images.
  bool is_part() const { return partition_.ranks() > 1 || chart().is_periodic(); }
  const Chart &chart() const { return partition_.chart; }
  const Partition &partition() const { return partition_; }
  int rank() const { return rank_; }

  /// The index in the whole grid of this block's first node.
  const Index &first() const { return first_; }
  Index whole_index(const Index &i) const {
    return {i[0] + first_[0], i[1] + first_[1], i[2] + first_[2]};
  }
  Index whole_cells() const { return scaled(partition_.cells, partition_.subdivision); }
  /// Along the longest side; for an unstructured mesh, that of a cube with as many cells.
  int most_whole_cells() const;
  double whole_cell_count() const;
  Offset whole_node_count() const;

  /// The whole grid, without a halo.
  Block whole() const { return {dimension_, whole_cells(), 0}; }

  /// The part of a range that this rank answers for.
  Range owned(const Range &range) const { return is_part() ? range.within(owned_) : range; }

  /// The part that it writes; see Partition::shown().
  Range shown(const Range &range) const;

  /// Whether the grid goes on behind this wall of the block.
  bool is_cut(const Wall &wall) const;

  /// The nodes on a wall of the whole grid; none if the block is cut there.
  Range boundary_range(const Wall &wall) const { return is_cut(wall) ? Range{} : wall_range(wall); }

  int dimension() const { return dimension_; }
  int halo() const { return halo_; }

  /// Cells in each direction; zero beyond the dimension.
  const Index &cells() const { return cells_; }

  Offset size() const { return size_; }
  Offset stride(int d) const { return strides_[d]; }
  const std::array<Offset, max_dimension> &strides() const { return strides_; }

  /// Whether a node is in the block or its halo.
  bool holds(const Index &i) const {
    for (int d = 0; d < dimension_; ++d)
      if (i[d] < -halo_ || i[d] > cells_[d] + halo_)
        return false;
    return true;
  }

  Offset offset(const Index &i) const {
    KINEMESH_ASSERT(holds(i));
    return origin_ + i[0] + i[1] * strides_[1] + i[2] * strides_[2];
  }
  Index index(Offset offset) const;

  /// In ascending order.
  std::vector<Offset> offsets(const Range &range) const;

  Range node_range() const { return {{}, {cells_[0] + 1, cells_[1] + 1, cells_[2] + 1}}; }
  Range cell_range() const {
    return {{}, {row_of_cells_, std::max(cells_[1], 1), std::max(cells_[2], 1)}};
  }
  Range wall_range(const Wall &wall) const;
  /// The nodes on the wall with that number, of the whole grid or of an unstructured mesh.
  std::vector<Offset> boundary_nodes(int wall) const;

  Array make_array() const;
  VectorArray make_vector_array() const;

  /// The block with `factor` times the cells in each direction, and no halo.
  Block subdivided(int factor) const;

private:
  int dimension_;
  int halo_;
  Partition partition_;
  int rank_;
  Index first_{};
  Range owned_{};
  Index cells_{};
  std::array<Offset, max_dimension> strides_{};
  Offset origin_ = 0;
  Offset size_ = 1;
  int row_of_cells_ = 0;
  std::shared_ptr<const Topology> topology_;
};

/// "100x50"
std::string cells_label(const Index &cells, int dimension);

} // namespace kinemesh::internal
