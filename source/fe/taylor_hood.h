#pragma once

#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

/// For the Navier-Stokes equations.
std::unique_ptr<Scheme> make_taylor_hood(const Scheme::Context &context);

} // namespace kinemesh::internal
