#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

class Contents;

extern const Key<bool> limiting_key;

/// Whether Scheme/Limiting is on, and the run has bounds to keep.
bool is_limited(const Scheme::Context &context);

/// Corrects the fluxes of a step so that its result lies within bounds. What a node holds beyond
/// them goes to the nodes near it that have room, as in the repair of Kucharik, Shashkov and
/// Wendroff. The little that finds none there is spread over all nodes between the bounds. So the
/// mass stays the same, and a state within the bounds is not touched.
class Limiter {
public:
  /// `fixed` are the Dirichlet nodes.
  Limiter(Block block, std::vector<Offset> fixed)
      : block_(std::move(block)), fixed_(std::move(fixed)) {}

  /// `find_masses` writes what a unit of u at each node adds to the mass.
  void apply(const Interval &bounds, FunctionRef<void(Array &)> find_masses, Array &u);

  /// The same for the enthalpy.
  void apply(const Interval &bounds, const Contents &contents, Array &u);

private:
  /// Within so many nodes of each one that is out of bounds.
  void pass_on(const Interval &bounds, int reach, Array &u);
  void spread(const Interval &bounds, Array &u) const;

  Block block_;
  std::vector<Offset> fixed_;
  Array masses_; ///< zero at the Dirichlet nodes
  Array gains_;
};

/// Cuts off what lies beyond the bounds.
void clip(const Interval &bounds, Array &u);

} // namespace kinemesh::internal
