#pragma once

#include <kinemesh/grid/mesh.h>

namespace kinemesh::internal {

/// The least Jacobian at any corner of any cell. A cell is folded or not convex if it is not
/// positive; its volume would not show that.
double min_corner_jacobian(const Mesh &mesh);

/// The cell with that corner; in a lattice, also its lowest node.
Offset worst_cell(const Mesh &mesh);
std::string describe_worst_cell(const Mesh &mesh);

/// The least ratio of a cell's smallest corner Jacobian to its largest: 1 for a parallelogram, and
/// 0 or less for a cell that is not convex. In an unstructured mesh it is relative to that at rest.
double min_convexity(const Mesh &mesh);
Array convexities(const Mesh &mesh);

/// The least angle between two edges at any corner, in degrees; 90 in one dimension.
double min_angle(const Mesh &mesh);

/// For each cell: its least angle in degrees, and its longest edge over its shortest.
struct CellShapes {
  Array angle;
  Array aspect_ratio;
};

CellShapes cell_shapes(const Mesh &mesh);

} // namespace kinemesh::internal
