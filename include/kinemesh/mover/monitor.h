#pragma once

#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

/// The number of the field that the case wants the mesh to follow.
int watched_field(const Mover::Context &context);

/// Says where nodes are wanted. Its meshes are physical ones.
class Monitor {
public:
  using Context = Mover::Context;
  static constexpr const char *kind = "monitor";

  explicit Monitor(const Context &context) : field_(watched_field(context)) {}
  virtual ~Monitor() = default;

  /// See Mover::signal().
  virtual const Field &signal(const Mesh & /*mesh*/, std::span<const Field> solution,
                              double /*time*/) {
    return solution[depends_on_solution() ? field_ : 0];
  }

  /// The wanted node density g = 1 / f at the nodes, up to a constant factor. If the monitor does
  /// not depend on the solution, the "nodes" may be any points, and `u` is not read.
  virtual void density(const Mesh &mesh, const Array &u, double time, Array &g) = 0;

  virtual bool depends_on_solution() const { return true; }
  virtual bool depends_on_time() const { return false; }

  /// The key to blame for a density that is not positive.
  virtual std::string key() const;

private:
  int field_;
};

extern const Key<Registry<Monitor>::Entry> monitor_key;

} // namespace kinemesh::internal
