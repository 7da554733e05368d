#pragma once

#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

/// Stands in for a scheme when only the mesh is wanted: u is the formula of the initial value, at
/// the nodes and the time in question.
std::unique_ptr<Scheme> make_given_field(const Scheme::Context &context);

} // namespace kinemesh::internal
