#pragma once

#include <kinemesh/grid/solution.h>

namespace kinemesh::internal {

/// An extremum of the stream function inside the domain. It is placed between the nodes by a
/// biquadratic through the nearest nine.
struct Vortex {
  Point centre;
  double psi;
  double omega;
};

/// The one that is reached from a point by climbing, in the sense of the vorticity there. Nothing
/// if the climb ends on a wall.
std::optional<Vortex> vortex_near(const Solution &flow, const Point &start);

/// The one whose psi lies farthest beyond the values on the walls, if any does.
std::optional<Vortex> main_vortex(const Solution &flow);

} // namespace kinemesh::internal
