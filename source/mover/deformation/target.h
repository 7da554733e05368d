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

  /// How many cells a density that depends on t travels in a step, by its change at the nodes.
  double travel(const Mesh &mesh, const Array &u, double time, double step);

  /// Refuses a density that is not positive: at the start, and at some later times if it is known
  /// then.
  void check(const Mesh &mesh);

private:
  /// The integral of a density that can be evaluated anywhere, by the two-point Gauss rule.
  double integral(const Mesh &mesh, double time);

  /// Gives each node of points_ the position of one point in its cell, or in the nearest cell.
  void place_points(const Mesh &mesh, const Point &local);

  const Problem &problem_;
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
  explicit TargetMover(const Context &context) : target_(context) {}

  const Field &signal(const Mesh &mesh, std::span<const Field> solution, double time) override {
    return target_.monitor().signal(mesh, solution, time);
  }

  bool depends_on_time() const override { return target_.monitor().depends_on_time(); }
  bool depends_on_solution() const override { return target_.monitor().depends_on_solution(); }
  void check_input(const DomainMesh &mesh) override { target_.check(mesh.physical()); }

  const Array *size_errors(const DomainMesh &mesh, const Field &u, double time) override {
    return &target_.size_errors(mesh.physical(), u, time);
  }

protected:
  Target &target() { return target_; }

private:
  Target target_;
};

} // namespace kinemesh::internal
