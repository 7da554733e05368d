#pragma once

#include <kinemesh/grid/mesh.h>

namespace kinemesh::internal {

/// Coarser meshes would hold too little of the deformation to correct anything.
constexpr int fewest_level_cells = 8;

/// The same part of a grid with other cell counts; nothing if it would have too few.
std::optional<Block> with_cell_counts(const Block &block, const Index &cells);

/// Takes values from one lattice to another of the same box, with at most twice or half its cells
/// in each direction. They are the control points of a cubic B-spline. Unlike interpolation, that
/// never overshoots, and gives cells whose size changes smoothly. Values on a wall stay there.
class LevelTransfer {
public:
  LevelTransfer(const Block &from, const Block &to);

  void apply(const Array &from, Array &to) const;
  void apply(const Mesh &from, Mesh &to) const;

  /// Gives each cell the value of the one that its lowest corner lies in.
  void apply_to_cells(const Array &from, Array &to) const;

private:
  /// Along one direction, for each owned node: the source node before it, and the weights of that
  /// node's neighbours at -1, 1 and 2.
  struct Stencils {
    std::vector<int> base;
    std::array<Array, 3> weights;
  };

  void apply_to_owned(const Array &from, Array &to) const;

  Block from_;
  Block to_;
  Range owned_;
  std::array<Stencils, max_dimension> stencils_;
};

} // namespace kinemesh::internal
