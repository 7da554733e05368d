#pragma once

#include <kinemesh/equation/equation.h>

namespace kinemesh::internal {

/// How u meets zero at a free end. That is decided by whether D vanishes with u.
enum class FrontKind {
  degenerate, ///< D is like u^n. The pressure p, the integral of D / u, falls to zero linearly
  absorbing   ///< D > 0 and S < 0 there, so that u = -S d^2 / (2 D) at the distance d
};

struct FrontShape {
  FrontKind kind;
  double power; ///< u to this power is linear in the distance from the front
};

FrontShape front_shape(const Equation &equation);

} // namespace kinemesh::internal
