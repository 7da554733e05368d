#pragma once

#include <kinemesh/scheme/scheme.h>

#include <memory>

namespace kinemesh::internal {

/// For u_t + b . grad u = 0.
std::unique_ptr<Scheme> make_advective_scheme(const Scheme::Context &context);

/// For any equation.
std::unique_ptr<Scheme> make_conservative_scheme(const Scheme::Context &context);

} // namespace kinemesh::internal
