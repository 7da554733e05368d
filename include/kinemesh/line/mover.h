#pragma once

#include <kinemesh/mover/mover.h>

#include <optional>

namespace kinemesh::internal {

/// A mover in one dimension whose nodes the scheme solves for. They start on the initial grid.
class LineMover : public Mover {
public:
  /// Refuses a problem that is not one in time, on an interval, with diffusion.
  LineMover(const Context &context, Coupling coupling);

  void fit(DomainMesh &, double, Sampler) final {}
  Proposal propose(const DomainMesh &, double, double, DomainMesh &) final {
    return Proposal::at_rest;
  }
};

/// A node is taken out, and a new one put in the middle of a cell.
struct Reinsertion {
  int removed_node;
  int split_cell;
};

/// Node velocities as a local function of mesh and solution.
class VelocityLaw {
public:
  virtual ~VelocityLaw() = default;

  /// For the inner nodes, each from its own and its two neighbours' x and u. The ends get zero.
  virtual void velocities(const Array &x, double time, const Array &u, Array &v) = 0;

  /// After a step.
  virtual std::optional<Reinsertion> reinsertion(const Array &x, double time,
                                                 const Array &u) const = 0;
};

} // namespace kinemesh::internal
