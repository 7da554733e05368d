#pragma once

#include <kinemesh/mover/hessian.h>
#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {

/// What a monitor asks of each cell.
struct Demand {
  enum class Form {
    sizes, ///< in the domain or in the box, as the monitor gives them
    sizes_in_box,
    shapes_in_box ///< with the metric
  };

  Array density;
  TensorArray metric = {}; ///< for lengths in cells of the uniform grid
  bool is_in_box = false;
};

/// What a mover aims at: cells whose volume is their size on the initial grid, over the monitor's
/// density.
class Target {
public:
  Target(const Mover::Context &context, std::unique_ptr<Monitor> monitor);

  Monitor &monitor() { return *monitor_; }
  const Monitor &monitor() const { return *monitor_; }

  /// Each cell's volume on the initial grid in the box, relative to the mean.
  const Array &initial_sizes() const { return initial_sizes_; }

  /// The mesh that the monitor reads.
  const Mesh &seen(const DomainMesh &mesh) const {
    return monitor_->works_in_box() ? mesh.flat : mesh.physical();
  }

  /// With the density raised to a power of at most 1, and the metric eased in proportion.
  void find_demand(const DomainMesh &mesh, const Array &u, double time, double power,
                   Demand::Form form, Demand &demand);

  const Array &size_errors(const Mesh &mesh, const Field &u, double time);

  /// Whether it changes at nodes that rest in the box, though the solution does not.
  bool depends_on_time() const {
    return monitor_->depends_on_time() ||
           (equation_.domain.moves() && !monitor_->depends_on_solution());
  }

  /// How many cells such a density moves in a step, by its change at the nodes. `later` is where
  /// the domain takes those.
  double motion(const Mesh &mesh, const Mesh &later, const Array &u, double time, double step);

private:
  /// The density for each cell: at its centre if that can be had, else the mean of its corners.
  void cell_density(const Mesh &mesh, const Array &u, double time, Array &g);

  /// With that density. Returns false if the monitor has no metric.
  bool cell_metric(const Mesh &mesh, const Array &u, double time, Demand &demand);

  /// Refuses a density that is not positive: at the start, and at some later times if it is known
  /// then.
  void check(const Mesh &mesh);

  /// The integral of a density that can be evaluated anywhere, by the two-point Gauss rule.
  double integral(const Mesh &mesh, double time);

  /// Gives each node of points_ the position of one point in its cell, or in the nearest cell.
  void place_points(const Mesh &mesh, const Point &local);

  const Equation &equation_;
  const Settings &settings_;
  std::unique_ptr<Monitor> monitor_;
  Array initial_sizes_;
  std::optional<Mesh> points_;
  Array u_;
  Array values_;
  Array errors_;
  TensorArray node_metric_;
  Power metric_of_density_;
};

/// The parts of a mover that only ask its target.
class TargetMover : public Mover {
public:
  /// The monitor decides what the mesh depends on.
  TargetMover(Target target, const Traits &traits)
      : Mover({.depends_on_time = target.depends_on_time(),
               .depends_on_solution = target.monitor().depends_on_solution(),
               .is_distributed = traits.is_distributed}),
        target_(std::move(target)) {}

  const Field &watched(const Solution &solution) override {
    return target_.monitor().watched(solution);
  }

  const Array *size_errors(const DomainMesh &mesh, const Field &u, double time) override {
    return &target_.size_errors(target_.seen(mesh), u, time);
  }

protected:
  Target &target() { return target_; }

private:
  Target target_;
};

} // namespace kinemesh::internal
