#pragma once

#include <kinemesh/grid/block.h>

namespace kinemesh::internal {

/// How a grid line divides a mesh between a solid and a liquid.
struct PhaseLayout {
  int direction; ///< of the grid lines that cross the front
  int front;     ///< its index along them
  Side solid;

  /// The index at which the phase on one side begins, and the cells that it has in that direction.
  int first(Side side) const { return side == Side::lower ? 0 : front; }
  int count(const Block &block, Side side) const {
    return side == Side::lower ? front : block.cells()[direction] - front;
  }

  Range cells(const Block &block, Side side) const {
    return block.cell_range().with(direction, first(side), first(side) + count(block, side));
  }
  Range front_nodes(const Block &block) const {
    return block.node_range().with(direction, front, front + 1);
  }
};

} // namespace kinemesh::internal
