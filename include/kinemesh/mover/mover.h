#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/grid/field.h>
#include <kinemesh/problem/problem.h>
#include <kinemesh/settings/registry.h>

#include <limits>

namespace kinemesh::internal {

/// Writes u at the nodes of a mesh.
using Sampler = FunctionRef<void(const Mesh &, Array &)>;

/// Decides where the nodes go. For each step it names the mesh at the end; on the way there, every
/// node moves in a straight line at constant speed.
class Mover {
public:
  struct Context {
    const Problem &problem;
    const Settings &settings;
    const Block &block;
  };
  static constexpr const char *kind = "mover";

  virtual ~Mover() = default;

  /// Fits `mesh` to data that can be sampled anywhere: the initial value, or a steady solution.
  virtual void adapt(Mesh &mesh, double time, Sampler sample) = 0;

  /// Shows the mover the initial state, and then each accepted one.
  virtual void observe(const Mesh & /*mesh*/, const Field & /*u*/, double /*time*/) {}

  /// The longest step over which the mesh can keep up.
  virtual double longest_step() const { return std::numeric_limits<double>::infinity(); }

  /// Writes the mesh for time + step to `end`, or returns false if the nodes stay where they are.
  /// After a rejected step it is asked again with a shorter one.
  virtual bool propose(const Mesh &start, double time, double step, Mesh &end) = 0;
};

extern const Key<Registry<Mover>::Entry> mover_key;

/// The mover that all others are compared with.
constexpr const char *fixed_mover = "fixed";

} // namespace kinemesh::internal
