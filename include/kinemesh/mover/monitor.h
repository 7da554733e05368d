#pragma once

#include <kinemesh/grid/matrix.h>
#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

/// The number of the field that the case wants the mesh to follow.
int watched_field(const Mover::Context &context);

/// Of a system: the numbers of all signals that it is to follow.
std::vector<int> watched_signals(const Mover::Context &context);

/// The sides of a cell of the uniform grid in the box; on a mesh file, those of a typical cube.
Point uniform_spacing(const Mover::Context &context);

/// Says where nodes are wanted.
class Monitor {
public:
  using Context = Mover::Context;
  static constexpr const char *kind = "monitor";

  explicit Monitor(const Context &context) : field_(watched_field(context)) {}
  virtual ~Monitor() = default;

  /// See Mover::watched().
  virtual const Field &watched(const Solution &solution) {
    return solution.fields[depends_on_solution() ? field_ : 0];
  }

  /// The wanted node density g = 1 / f at the nodes, up to a constant factor. If the monitor does
  /// not depend on the solution, the "nodes" may be any points, and `u` is not read.
  virtual void density(const Mesh &mesh, const Array &u, double time, Array &g) = 0;

  /// The same, and the metric B that says how the error of a cell depends on its edges. Returns
  /// false, and leaves B alone, if the monitor knows no directions.
  virtual bool metric(const Mesh &mesh, const Array &u, double time, Array &g,
                      TensorArray & /*B*/) {
    density(mesh, u, time, g);
    return false;
  }

  /// Whether its meshes and volumes are those in the box, and not their images in the domain. Where
  /// such a monitor finds nothing to gain, it asks for the initial grid.
  virtual bool works_in_box() const { return false; }

  virtual bool depends_on_solution() const { return true; }
  virtual bool depends_on_time() const { return false; }

  /// The key to blame for a density that is not positive.
  virtual std::string key() const;

private:
  int field_;
};

/// For a density that is a formula in position, time and the fields. It is neither smoothed nor
/// capped.
std::unique_ptr<Monitor> make_formula_monitor(const Monitor::Context &context, Coefficient density);

/// Whether the case's monitor is hessian, by name or by default.
bool uses_hessian(const Equation &equation, const Settings &settings);

/// The case's monitor, where auto stands for one that measures a feature, and never for hessian.
std::unique_ptr<Monitor> make_ungated_monitor(const Monitor::Context &context);

extern const Key<Registry<Monitor>::Entry> monitor_key;

} // namespace kinemesh::internal
