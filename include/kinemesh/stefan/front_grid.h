#pragma once

#include <kinemesh/grid/mesh.h>

namespace kinemesh::internal {

/// How a grid line divides a mesh between a solid and a liquid.
struct PhaseLayout {
  /// The index at which the phase on one side begins, and the cells that it has in that direction.
  int first(Side side) const { return side == Side::lower ? 0 : front; }
  int count(const Block &block, Side side) const {
    return side == Side::lower ? front : block.cells()[direction] - front;
  }
  Range front_nodes(const Block &block) const {
    return block.node_range().with(direction, front, front + 1);
  }

  int direction; ///< of the grid lines that cross the front
  int front;     ///< its index along them
  Side solid;
};

/// The mesh of a Stefan problem, as a function of its front. Arrays over the front have one entry
/// for each of its nodes, and count towards the phase on the upper side.
class FrontGrid {
public:
  struct State {
    Mesh mesh;                  ///< in the domain
    std::array<double, 2> ends; ///< where the front meets the two walls, as coordinates of the box
  };

  virtual ~FrontGrid() = default;

  virtual const PhaseLayout &layout() const = 0;
  virtual const State &initial() const = 0;

  /// Advances the front's nodes by these distances along its normal, and lets the others follow.
  /// The result may be folded.
  virtual void move(const State &from, const Array &advance, double step, State &to) = 0;

  /// The part of the front that belongs to each node: half of each edge beside it.
  virtual Array lengths(const Mesh &mesh) const = 0;

  /// The area that those parts sweep. Its sum is exact.
  virtual Array swept(const Mesh &from, const Mesh &to) const = 0;
};

} // namespace kinemesh::internal
