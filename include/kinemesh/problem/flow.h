#pragma once

#include <kinemesh/problem/boundary.h>

namespace kinemesh::internal {

struct Problem;

/// u_t + u . grad u + grad p = nu Lap u + f, div u = 0, in the plane. The density is 1. On an
/// outflow wall nu du/dn = p n.
struct FlowData {
  /// The data of one component of the velocity.
  struct Component {
    std::optional<Coefficient> exact;
    Coefficient initial;
    Coefficient force;
    std::vector<BoundaryCondition> boundary;
  };

  /// Reads the section Flow. A manufactured force replaces those of the components.
  FlowData(const Settings &settings, std::array<Component, 2> given, bool manufactured);

  /// The walls of one kind: value, or outflow.
  std::vector<Wall> walls_with(BoundaryKind kind) const;

  double viscosity;
  std::array<Component, 2> components;
};

/// Refuses boundary data under which a closed box would have to gain or lose fluid.
void check_net_inflow(const Problem &problem, const Settings &settings);

} // namespace kinemesh::internal
