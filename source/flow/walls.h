#pragma once

#include <kinemesh/equation/wall_data.h>
#include <kinemesh/flow/equation.h>
#include <kinemesh/flow/form.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {

/// Gives the velocity on the walls. Where two of them meet their values are averaged, but a wall at
/// rest wins, so that a lid does not leak.
class FlowWalls {
public:
  FlowWalls(const FlowEquation &flow, const Block &support);

  /// `support` has the places of the velocities; `form` must have been placed on that mesh.
  void impose(const Mesh &support, double time, FlowForm &form, Array &y);

private:
  void balance(const Mesh &support, FlowForm &form, Array &y) const;

  std::vector<Wall> walls_;
  bool is_closed_;
  std::vector<WallEvaluator> data_;
};

/// The area vector of a wall at one of its nodes, pointing outwards, per unit of the index along
/// it.
Vec<2> wall_area(const Mesh &mesh, const Wall &wall, const Index &node);

} // namespace kinemesh::internal
