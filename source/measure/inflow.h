#pragma once

#include "solution_points.h"

#include <kinemesh/equation/enthalpy.h>
#include <kinemesh/equation/subcell_diffusivity.h>

namespace kinemesh::internal {

/// The total flux into the domain through some walls, (D grad u - F) . n, relative to them.
///
/// Where u is given, its gradient at the wall would be an order less accurate than u. So there the
/// flux comes from Green's formula, with the function psi that is 1 at the wall's nodes and 0 at
/// all others:
///
///     inflow = integral of psi (c u_t + b . grad u - S) + grad psi . (D grad u - F),
///
/// less what psi lets in through the neighbouring walls.
class Inflow {
public:
  /// Refuses a name that is no wall, and a case in which the inflow has no meaning.
  Inflow(const Equation &equation, const Text &name);

  /// Of this rank's part of a solution in detail.
  double operator()(const Solution &solution) const;

private:
  bool is_own(int wall) const { return std::ranges::count(walls_, wall) > 0; }

  /// D A grad u - F, for that D.
  std::vector<Formula> flux(const Formula &diffusivity) const;

  /// (D A grad u - F) . n on a wall, from its data as far as they go.
  Formula direct_flux(int wall) const;

  double in_cells(const Solution &solution, const Field &psi) const;
  double on_wall(const Solution &solution, const Field &psi, int wall) const;

  const Equation &equation_;
  Component terms_;
  std::vector<int> walls_;
  bool has_values_ = false;
  SubcellDiffusivity edges_;
  std::shared_ptr<const Enthalpy> enthalpy_; ///< if walls move
};

} // namespace kinemesh::internal
