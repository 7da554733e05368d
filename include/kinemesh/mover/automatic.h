#pragma once

#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

/// What the mover auto stands for.
struct MoverChoice {
  std::string mover;
  std::optional<double> strength; ///< of the monitor hessian, if the mesh follows that
  std::string reason;

  /// Whether a coarser level than usual steers the mesh, with fewer corrections. That gains less at
  /// equal cells, and more in equal time.
  bool is_thrifty = false;
};

/// Nothing unless the case's mover is auto.
std::optional<MoverChoice> automatic_choice(const Equation &equation, const Settings &settings);

} // namespace kinemesh::internal
