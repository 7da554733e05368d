#pragma once

#include <kinemesh/equation/wall_parts.h>

namespace kinemesh::internal {

/// Takes a smooth field from a displacement, so that it vanishes at the nodes where a wall's
/// condition changes. The field is Shepard's interpolant of the displacement there, and of zero far
/// away and on the walls that a component would leave.
void hold_changes(const std::vector<WallParts::Change> &changes, const Block &block,
                  VectorArray &displacement);

} // namespace kinemesh::internal
