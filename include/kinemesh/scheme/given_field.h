#pragma once

#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {
/// Stands in for a scheme when only the mesh is wanted: u is the formula of the initial value, at
/// the nodes and the time in question.
SchemeEntry given_field();
} // namespace kinemesh::internal
