#pragma once

#include <kinemesh/equation/domain.h>
#include <kinemesh/settings/settings.h>

#include <optional>
#include <vector>

namespace kinemesh::internal {

enum class BoundaryKind {
  value,      ///< u is given: dirichlet and exact
  derivative, ///< the outward normal derivative is given: neumann, and robin as F - A u
  flux,       ///< the total flux into the domain is given, relative to the wall
  periodic,
  reflecting, ///< a wall that a fluid slips along
  outflow,    ///< no data
  free        ///< a moving end with u = 0 and no flux
};

/// On a wall of a mesh file, the data may use the outward normal's components in place of u's first
/// derivatives.
struct BoundaryCondition {
  Wall wall; ///< of a box
  BoundaryKind kind;
  Coefficient data;  ///< other than values, they are zero where the condition does not hold
  int number = 0;    ///< of the wall
  Formula where = 1; ///< 1 on the part of the wall where it holds, and else 0
  std::string key = {};

  bool is_whole() const { return where.constant() == 1.0; }
};

struct Component;

/// The conditions on the walls, in the order of the walls' numbers, for one component of the
/// solution with these terms. A divided wall has several. `otherwise` holds, with zero data, where
/// the case has neither one nor an exact solution. In a system, the components are the fields.
std::vector<BoundaryCondition> read_boundary(const Settings &settings, const Domain &domain,
                                             const Component &terms, int component,
                                             BoundaryKind otherwise);

} // namespace kinemesh::internal
