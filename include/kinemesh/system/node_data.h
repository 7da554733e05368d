// What a system's formulas give at the nodes, in arrays that hold its fields one after the other.

#pragma once

#include <kinemesh/equation/wall_data.h>
#include <kinemesh/system/equation.h>
#include <kinemesh/system/node_formulas.h>

namespace kinemesh::internal {

/// The conserved fields at the start. If the data jump, each node gets their mean over its box, so
/// that the jump is in its right place.
void sample_initial_value(const SystemEquation &equation, const Mesh &mesh, double time, Array &u);

/// The Dirichlet data that are values on the walls. At a corner, the last wall's count.
class WallValues {
public:
  WallValues(const SystemEquation &equation, const Block &block);

  void impose(const Mesh &mesh, double time, Array &u);
  std::vector<Offset> nodes_of(int field) const;

private:
  std::vector<std::pair<int, WallEvaluator>> walls_;
};

/// The mesh carries a bed along with the depth, which keeps a lake at rest but would smear the bed.
/// So after each step the bed is sampled anew, under the same surface. It is raised or lowered as a
/// whole, by an error of quadrature, so that the water keeps its volume. With a shore no such
/// choice exists, and the depth stays as it is.
void restore_bed(const NodeFormulas &bed, const Mesh &mesh, const Array &volumes, Array &u);

} // namespace kinemesh::internal
