#pragma once

#include <kinemesh/mover/mover.h>
#include <kinemesh/stefan/front_grid.h>

namespace kinemesh::internal {

/// Where the initial front crosses the grid lines, in coordinates of the box.
struct FrontFit {
  PhaseLayout layout;
  Array lines;     ///< the other coordinate of each line that crosses the front
  Array crossings; ///< along each of them

  Point point(double along, std::size_t line) const {
    return layout.direction == 0 ? Point{along, lines[line]} : Point{lines[line], along};
  }
};

/// Refuses a front that does not cross each grid line of one direction exactly once.
FrontFit fit_front(const Mover::Context &context);

/// Refuses the initial front with the reason, and with advice on how to lay out the grid.
[[noreturn]] void refuse_fit(const Mover::Context &context, const std::string &reason);

} // namespace kinemesh::internal
