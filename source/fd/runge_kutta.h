#pragma once

#include "upwinding.h"

#include <span>

namespace kinemesh::internal {

/// A stage of a strong-stability-preserving Runge-Kutta method in Shu and Osher's form:
/// u <- keep u_n + (1 - keep) (u + dt L(u)), where L is taken at the fraction `from` of the step
/// and the result belongs to the fraction `to`.
struct ExplicitStage {
  double keep;
  double from;
  double to;
};

/// Heun's method for ENO2, as in Liao et al., and the three-stage method of third order otherwise.
inline std::span<const ExplicitStage> explicit_stages(Upwinding upwinding) {
  static constexpr std::array<ExplicitStage, 2> heun = {{{0, 0, 1}, {0.5, 1, 1}}};
  static constexpr std::array<ExplicitStage, 3> third_order = {
      {{0, 0, 1}, {0.75, 1, 0.5}, {1.0 / 3, 0.5, 1}}};
  if (upwinding == Upwinding::eno2)
    return heun;
  return third_order;
}

} // namespace kinemesh::internal
