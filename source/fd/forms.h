#pragma once

#include <kinemesh/scheme/scheme.h>

#include <memory>

namespace kinemesh::internal {

enum class Stepping { automatic, explicit_only, imex };

extern const Key<Stepping> stepping_key;

/// For u_t + b . grad u = 0.
std::unique_ptr<Scheme> make_advective_scheme(const Scheme::Context &context);

/// For any equation.
std::unique_ptr<Scheme> make_conservative_scheme(const Scheme::Context &context);

/// For diffusion and sources, with u at the cells' centres.
std::unique_ptr<Scheme> make_cell_scheme(const Scheme::Context &context);

/// For the Navier-Stokes equations.
std::unique_ptr<Scheme> make_flow_differences(const Scheme::Context &context);

/// In one dimension: Mazhukin's scheme, with the mover's velocity law.
std::unique_ptr<Scheme> make_adaptive_differences(const Scheme::Context &context);

/// In one dimension: the conservation method.
std::unique_ptr<Scheme> make_conserved_masses(const Scheme::Context &context);

} // namespace kinemesh::internal
