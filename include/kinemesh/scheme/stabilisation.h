#pragma once

#include <kinemesh/equation/equation.h>

#include <algorithm>
#include <cmath>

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

/// Where a flow enters through a wall on which du/dn = g is given, and diffusion is too weak to
/// impose g, the term k (du/dn - g) does. This is k, over the speed times the cell's depth. A
/// linear element's slope at the wall is off by h u'' / 2, and with a sixth that cancels the cell's
/// own residual, which leaves an error of second order.
inline double inflow_penalty(int degree) {
  return degree == 1 ? 1.0 / 6 : 0.5 / degree;
}

/// How much of a low-order scheme an edge needs, from 0 to 1, given the jumps of u across it and
/// across its two neighbours. Like Löhner's indicator it sets a higher difference against the first
/// ones, so it does not depend on a front's height, unless that is a small part of the range.
inline double low_order_share(double behind, double across, double ahead, double range) {
  constexpr double ripple = 0.05;
  constexpr double smooth = 0.15;
  constexpr double rough = 0.45;
  const double size = std::abs(behind) + std::abs(across) + std::abs(ahead) + ripple * range;
  const double share = (std::abs(behind - 2 * across + ahead) / size - smooth) / (rough - smooth);
  return share > 0 ? (share < 1 ? share : 1) : 0;
}

inline bool can_form_shocks(const Component &u) {
  return std::ranges::any_of(
      u.flux, [](const Coefficient &f) { return !f.formula.is_affine_in(Variable::u); });
}

/// Streamline upwinding alone overshoots at a shock. So a cell gets the viscosity of first-order
/// upwinding, which is 1/2 here, times a share that grows with the largest second difference of u
/// at its corners. On a smooth solution the viscosity is of the order degree + 2 in the cell size,
/// and so falls faster than the elements' error.
inline double roughness_of(double second_difference, double range, int degree) {
  constexpr double sensitivity = 4;
  const double share =
      second_difference > 0 ? std::min(1.0, sensitivity * second_difference / range) : 0;
  return 0.5 * (degree == 1 ? share : std::pow(share, 0.5 * (degree + 1)));
}

} // namespace kinemesh::internal
