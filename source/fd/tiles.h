#pragma once

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

// A flux takes many passes over the faces. So the block is cut into tiles, and all passes over one
// tile run before the next begins. What they hand on to each other then stays in the cache, and
// needs no arrays of the block's size.
namespace kinemesh::internal {

/// A node or a face, by its index and by its offset in the block.
struct Place {
  Offset x;
  Offset y;
  Offset z;
  Offset offset;
};

inline Place place_of(const Block &block, const Index &i) {
  return {i[0], i[1], i[2], block.offset(i)};
}

/// Where the values at the places of a range lie in memory.
struct TileLayout {
  static TileLayout of(const Block &block) {
    return {block.offset({}), block.stride(1), block.stride(2)};
  }

  /// Without gaps.
  static TileLayout packed(const Range &range) {
    const Offset row = range.extent(0);
    const Offset plane = row * range.extent(1);
    return {-range.begin[0] - range.begin[1] * row - range.begin[2] * plane, row, plane};
  }

  Offset operator()(const Place &p) const { return origin + p.y * row + p.z * plane + p.x; }

  Offset origin;
  Offset row;
  Offset plane;
};

/// Values at those places, as kernels see them.
template <typename Number>
struct TileView {
  Number &operator[](const Place &p) const { return data[layout(p)]; }
  operator TileView<const double>() const { return {data, layout}; }

  /// At each place, the value that lies `by` places further in direction d.
  TileView shifted(int d, int by) const {
    TileView view = *this;
    view.layout.origin += by * std::array{Offset{1}, layout.row, layout.plane}[d];
    return view;
  }

  Number *data;
  TileLayout layout;
};

template <typename Number>
struct TileVectors {
  template <int dim>
  Vec<dim> at(const Place &p) const {
    return make_vec<dim>([&](int a) { return data[a][layout(p)]; });
  }
  template <int dim>
  void set(const Place &p, const Vec<dim> &v) const {
    unrolled<dim>([&](int a) { data[a][layout(p)] = v[a]; });
  }
  operator TileVectors<const double>() const { return {{data[0], data[1], data[2]}, layout}; }

  std::array<Number *, max_dimension> data;
  TileLayout layout;
};

using TileInput = TileView<const double>;
using TileOutput = TileView<double>;
using VectorInput = TileVectors<const double>;
using VectorOutput = TileVectors<double>;

/// Of arrays with the block's layout.
template <typename Values>
auto tile_view(const Block &block, Values &values) {
  return TileView{values.data(), TileLayout::of(block)};
}
VectorInput tile_vectors(const Block &block, const VectorArray &values);
VectorOutput tile_vectors(const Block &block, VectorArray &values);

template <typename Number>
TileView(Number *, TileLayout) -> TileView<Number>;

/// In `room`, which grows as needed. The values are arbitrary.
TileOutput lay_out(const Range &range, Array &room);
VectorOutput lay_out(const Range &range, int dimension, VectorArray &room);

/// One value at all places. Its rows are the same memory.
TileOutput uniform_on(const Range &range, double value, Array &room);

/// Calls kernel(place) on this thread, in SIMD lanes along x.
template <typename Kernel>
KINEMESH_SIMD void for_each_place(const Block &block, const Range &range,
                                  const Kernel &shared_kernel) {
  const Kernel kernel = shared_kernel;
  const TileLayout whole = TileLayout::of(block);
  const Offset first = range.begin[0];
  const Offset last = range.end[0];
  for (Offset z = range.begin[2]; z < range.end[2]; ++z)
    for (Offset y = range.begin[1]; y < range.end[1]; ++y) {
      const Offset row = whole({0, y, z, 0});
      KINEMESH_INDEPENDENT
      for (Offset x = first; x < last; ++x)
        kernel(Place{x, y, z, row + x});
    }
}

/// Calls visit(tile) for ranges that share out the block's nodes, on several threads if there are
/// many. The tiles do not depend on the number of threads.
void for_each_tile(const Block &block, FunctionRef<void(const Range &)> visit);

/// The same, and the largest that `visit` returns on this rank; NaN if any is.
double largest_of_tiles(const Block &block, FunctionRef<double(const Range &)> visit);

/// Of values / masses, at the nodes of a tile that this rank owns. Neither may be negative.
double largest_ratio(const Block &block, const Range &tile, TileInput values, const Array &masses);

/// Formulas are evaluated on strips of a tile, which fit the fastest cache.
constexpr int strip_size = 256;
void for_each_strip(const Range &range, FunctionRef<void(const Range &)> visit);

/// The faces normal to d that bound the control volumes of a tile. A face has the index of the node
/// before it.
inline Range faces_around(const Range &tile, int d) {
  return tile.with(d, tile.begin[d] - 1, tile.end[d]);
}

/// Those of them that no earlier tile has.
inline Range own_faces(const Range &tile, int d) {
  return tile.begin[d] == 0 ? faces_around(tile, d) : tile;
}

/// Those among some faces that lie on a wall of the block.
inline Range on_wall(const Block &block, const Range &faces, const Wall &wall) {
  const int place = wall.side == Side::lower ? -1 : block.cells()[wall.direction];
  return faces.within(faces.with(wall.direction, place, place + 1));
}

} // namespace kinemesh::internal
