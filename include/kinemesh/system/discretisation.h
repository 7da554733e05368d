#pragma once

#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/system/convection.h>

namespace kinemesh::internal {

/// What tells one scheme for systems from another.
struct SystemMethod {
  Weighting weighting;
  std::unique_ptr<SystemFluxes> (*fluxes)(const SystemEquation &, const EdgeMesh &);
  double courant;
};

/// d(V u)/dt = E(u) + I(u) for the conserved fields u of a system, with the volumes V of its nodes.
/// Steps are explicit, or IMEX if the system has stiff terms I.
std::unique_ptr<Scheme> make_system_scheme(const Scheme::Context &context,
                                           const SystemMethod &method);

/// Refuses the keys that choose among the methods for one field. `stepping` is the one value of
/// Time/Method that is true.
void refuse_scalar_choices(const Scheme::Context &context, const std::string &stepping);

Scheme::Support system_support(const std::string &family);

} // namespace kinemesh::internal
