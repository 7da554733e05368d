#pragma once

#include <kinemesh/grid/mesh.h>
#include <kinemesh/kinemesh.h>

namespace kinemesh::internal {

/// A mesh and the values at its nodes, as outside code sees them.
Grid public_grid(const Mesh &mesh, const Array &values);

} // namespace kinemesh::internal
