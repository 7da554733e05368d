#pragma once

#include <kinemesh/equation/equation.h>

namespace kinemesh::internal {

/// A front that invades an unstable state, as in Fisher's equation, is pulled by its flat tail: the
/// source magnifies each error there until it is the front's. No error of interpolation shows that.
class PulledFront {
public:
  /// Nothing if the equation can have none.
  static std::optional<PulledFront> of(const Equation &equation);

  /// The share of the nodes at which u is close to a root of the source, and departs from it many
  /// times faster over the run than it does elsewhere. The mesh is that in the box.
  double tail_share(const Mesh &mesh, const Array &u, double range, double time);

private:
  PulledFront(const Formula &source, double duration);

  Evaluator evaluator_;
  double duration_;
  Array nudged_;
  Array growth_;
  Array remainder_;
};

} // namespace kinemesh::internal
