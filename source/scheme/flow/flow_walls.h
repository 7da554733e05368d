#pragma once

#include <kinemesh/grid/tensor.h>
#include <kinemesh/problem/wall_data.h>
#include <kinemesh/scheme/flow.h>

namespace kinemesh::internal {

/// Gives the velocity on the walls. Where two of them meet their values are averaged, but a wall at
/// rest wins, so that a lid does not leak.
class FlowWalls {
public:
  FlowWalls(const FlowData &flow, const Block &lattice);

  /// `lattice` has the places of the velocities; `equations` must have been placed on that mesh.
  void impose(const Mesh &lattice, double time, FlowOperator &equations, Array &y);

private:
  void balance(const Mesh &lattice, FlowOperator &equations, Array &y) const;

  std::vector<Wall> walls_;
  std::vector<WallEvaluator> data_;
};

/// The area vector of a wall at one of its nodes, pointing outwards, per unit of the index along
/// it.
Vec<2> wall_area(const Mesh &mesh, const Wall &wall, const Index &node);

} // namespace kinemesh::internal
