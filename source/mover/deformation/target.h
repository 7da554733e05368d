#pragma once

#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {

/// What both deformation movers aim at: cells whose volume is their size on the initial grid, over
/// the monitor's density.
class Target {
public:
  explicit Target(const Mover::Context &context);

  Monitor &monitor() { return *monitor_; }
  const Monitor &monitor() const { return *monitor_; }

  /// Each cell's volume on the initial grid in the box, relative to the mean.
  const Array &initial_sizes() const { return initial_sizes_; }

  /// The density for each cell: at its centre if that can be had, else the mean of its corners.
  void cell_density(const Mesh &mesh, const Array &u, double time, Array &g);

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
};

/// The parts of a mover that only ask its target.
class TargetMover : public Mover {
public:
  /// The monitor decides what the mesh depends on.
  TargetMover(const Context &context, const Traits &traits)
      : TargetMover(Target(context), traits) {}

  const Field &watched(const Solution &solution) override {
    return target_.monitor().watched(solution);
  }

  const Array *size_errors(const DomainMesh &mesh, const Field &u, double time) override {
    return &target_.size_errors(mesh.physical(), u, time);
  }

protected:
  Target &target() { return target_; }

private:
  TargetMover(Target target, Traits traits)
      : Mover({.depends_on_time = target.depends_on_time(),
               .depends_on_solution = target.monitor().depends_on_solution(),
               .is_distributed = traits.is_distributed}),
        target_(std::move(target)) {}

  Target target_;
};

} // namespace kinemesh::internal
