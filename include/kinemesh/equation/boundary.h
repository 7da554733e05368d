#pragma once

#include <kinemesh/equation/domain.h>
#include <kinemesh/settings/settings.h>

#include <optional>
#include <vector>

namespace kinemesh::internal {

enum class BoundaryKind {
  value,      ///< u is given: dirichlet and exact
  derivative, ///< the outward normal derivative is given: neumann, and robin as F - A u
  outflow,    ///< no data
  free        ///< a moving end with u = 0 and no flux
};

/// On a wall of a mesh file, the data may use the outward normal's components in place of u's first
/// derivatives.
struct BoundaryCondition {
  Wall wall; ///< of a box
  BoundaryKind kind;
  Coefficient data;
};

/// The condition on each wall, in the order of the walls' numbers, for one component of the
/// solution. `otherwise` holds, with zero data, where the case has neither one nor an exact
/// solution.
std::vector<BoundaryCondition> read_boundary(const Settings &settings, const Domain &domain,
                                             const std::optional<Coefficient> &exact, int component,
                                             BoundaryKind otherwise);

} // namespace kinemesh::internal
