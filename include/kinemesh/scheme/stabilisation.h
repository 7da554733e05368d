#pragma once

#include <kinemesh/equation/equation.h>

#include <algorithm>

// The constants and switches of the stabilisation that all finite elements share.
namespace kinemesh::internal {

/// The length of tau a in node spacings: the value that makes linear elements nodally exact in a
/// steady flow, or Raymond and Garder's 1 / sqrt(15) for the least phase error of travelling waves.
inline double upwinding_for(const Equation &equation) {
  return equation.is_steady() ? 0.5 : 0.2582;
}

/// 1 - 1 / Peclet number, or 0 where diffusion resolves the flow and no upwinding is needed.
/// `speed` and `conductance` refer to a cell with `degree` intervals.
inline double unresolved_share(double speed, double conductance, int degree) {
  return speed > 2 * degree * conductance ? 1 - 2 * degree * conductance / speed : 0;
}

inline bool can_form_shocks(const Component &u) {
  return std::ranges::any_of(
      u.flux, [](const Coefficient &f) { return !f.formula.is_affine_in(Variable::u); });
}

/// Streamline upwinding alone overshoots at a shock. So a cell gets the viscosity of first-order
/// upwinding, which is 1/2 here, times a share that grows with the largest second difference of u
/// at its corners. On a smooth solution that is of third order in the cell size.
inline double roughness_of(double second_difference, double range) {
  constexpr double sensitivity = 4;
  return second_difference > 0 ? 0.5 * std::min(1.0, sensitivity * second_difference / range) : 0;
}

} // namespace kinemesh::internal
