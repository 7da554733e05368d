#pragma once

#include <kinemesh/scheme/scheme.h>

// Finite elements in one dimension whose nodes are solved for together with the solution.
namespace kinemesh::internal {

/// With the mover's velocity law.
std::unique_ptr<Scheme> make_adaptive_elements(const Scheme::Context &context);

/// The conservation method.
std::unique_ptr<Scheme> make_lagrangian_elements(const Scheme::Context &context);

} // namespace kinemesh::internal
