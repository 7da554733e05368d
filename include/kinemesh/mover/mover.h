#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/grid/archive.h>
#include <kinemesh/problem/problem.h>
#include <kinemesh/settings/registry.h>

#include <limits>

namespace kinemesh::internal {

/// Writes u at the nodes of a physical mesh.
using Sampler = FunctionRef<void(const Mesh &, Array &)>;

class FrontGrid;
class VelocityLaw;

/// How a mover's nodes are tied to the solution.
enum class Coupling {
  staged,       ///< it names the next mesh, and then the scheme takes its step
  velocity_law, ///< the scheme integrates the mover's law together with the solution
  mass_shares,  ///< the scheme moves the nodes so that each cell keeps its share of the mass
  front         ///< the scheme moves a phase front, and the mover fits the mesh to that
};

/// Decides where the nodes go. For each step a staged mover names the mesh at the end; on the way
/// there, every node moves in a straight line at constant speed.
class Mover {
public:
  struct Context {
    const Problem &problem;
    const Settings &settings;
    const Block &block;
    bool is_refined = false; ///< whether the block only steers a finer mesh
  };
  static constexpr const char *kind = "mover";

  virtual ~Mover() = default;

  virtual Coupling coupling() const { return Coupling::staged; }

  /// Null unless that is Coupling::velocity_law.
  virtual VelocityLaw *velocity_law() { return nullptr; }

  /// Null unless that is Coupling::front.
  virtual FrontGrid *front_grid() { return nullptr; }

  /// The one field that a mover watches, and that is called u below. It lives until the next call.
  virtual const Field &signal(const Mesh & /*mesh*/, std::span<const Field> solution,
                              double /*time*/) {
    return solution.front();
  }

  /// Fits `mesh` to data that can be sampled anywhere: the initial value, or a steady solution.
  virtual void adapt(DomainMesh &mesh, double time, Sampler sample) = 0;

  /// Shows the mover the initial state, and then each accepted one.
  virtual void observe(const DomainMesh & /*mesh*/, const Field & /*u*/, double /*time*/) {}

  /// The longest step over which the mesh can keep up.
  virtual double longest_step() const { return std::numeric_limits<double>::infinity(); }

  /// Writes the mesh for time + step to `end`, or returns false if the nodes stay where they are.
  /// After a rejected step it is asked again with a shorter one.
  virtual bool propose(const DomainMesh &start, double time, double step, DomainMesh &end) = 0;

  /// Before the first step, a mover may ask to see the outcome of short trial steps, which are all
  /// rolled back.
  virtual bool wants_trial() const { return false; }
  virtual void observe_trial(const DomainMesh & /*end*/, const Field & /*u*/, double /*time*/) {}

  /// Whether the mover was made for a cell-centred scheme.
  virtual bool prefers_cells() const { return false; }

  /// Whether the mesh would move even if the solution did not change.
  virtual bool depends_on_time() const { return false; }
  virtual bool depends_on_solution() const { return false; }

  /// J / f - 1 for each cell, where f is the size that the mover wants for it in this state. Null
  /// if the mover has no such aim.
  virtual const Array *size_errors(const DomainMesh & /*mesh*/, const Field & /*u*/,
                                   double /*time*/) {
    return nullptr;
  }

  /// Whether the last step only went on along a path that was planned for an earlier one.
  virtual bool kept_course() const { return false; }

  /// What it remembers from step to step.
  virtual void keep(Archive &) {}

  /// Whether it works on a part of a grid.
  virtual bool is_distributed() const { return false; }

  /// Refuses input that makes no sense on this mesh. It is called before any run, on a mesh of
  /// moderate size.
  virtual void check_input(const DomainMesh & /*mesh*/) {}
};

extern const Key<Registry<Mover>::Entry> mover_key;

/// The mover that all others are compared with.
constexpr const char *fixed_mover = "fixed";

constexpr const char *cannot_follow_front =
    "this mover cannot follow a phase front; a Stefan problem needs dynamic-adaptation";

} // namespace kinemesh::internal
