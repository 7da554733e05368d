#pragma once

#include <kinemesh/simulation/data_resolution.h>
#include <kinemesh/simulation/discretisation.h>
#include <kinemesh/simulation/state_checks.h>
#include <kinemesh/simulation/step_control.h>

#include <memory>
#include <optional>
#include <vector>

namespace kinemesh::internal {

/// A problem, a mover, and one scheme or several in lockstep on the same mesh.
///
/// Its state is always a good one: if a method throws a NumericalError, mesh and solutions are
/// still those of the last step that was completed.
class Simulation {
public:
  explicit Simulation(Settings settings, Task task = Task::solve);

  /// Fits the mesh to the initial value, and gives that to the schemes.
  void start();

  /// Takes one step towards `target`. A bad attempt is rolled back and repeated with a shorter
  /// step.
  void advance(double target);

  /// For a steady problem: adapts the mesh to the last solution, if there is one, and solves on it.
  /// Returns false, having changed nothing, once the mesh has settled.
  bool solve_steady();

  /// Saves the state, or loads one in place of start().
  void keep(Archive &archive);

  const Problem &problem() const { return problem_; }
  const Mesh &mesh() const { return mesh_.physical(); }
  double time() const { return time_; }
  double last_step() const { return last_step_; }
  long steps() const { return steps_; }
  long rejected_steps() const { return rejected_steps_; }

  /// Whether the last step changed the mesh.
  bool mesh_moved() const { return mesh_moved_; }

  /// The least corner Jacobian, relative to the mean cell volume.
  double min_jacobian() const { return min_jacobian_; }

  /// J / f - 1 for each cell; null if the mover aims at no size.
  const Array *size_errors() { return mover_->size_errors(mesh_, signal(), time_); }

  bool mesh_kept_course() const { return mover_->kept_course(); }

  /// Whether a mesh alone would ever move.
  bool mesh_depends_on_time() const;

  /// In the order of schemes_of().
  Scheme &scheme(std::size_t number) { return *schemes_[number]; }
  std::optional<PhaseLayout> phases() const;
  Snapshot snapshot(std::size_t number) const;

  double mesh_seconds() const { return mesh_seconds_; }
  double scheme_seconds(std::size_t number) const { return scheme_seconds_[number]; }

private:
  /// Returns the relative least Jacobian, or throws if the mesh is folded.
  double check_mesh(const Mesh &mesh) const;

  void keep_held_line(DomainMesh &mesh) const;
  const Field &signal() { return mover_->signal(mesh(), schemes_.front()->solution(), time_); }
  void adapt_to_solution(DomainMesh &nodes);
  void adapt_to_initial_value();
  void run_trials();
  void attempt_steady(const Mesh &mesh);
  bool finish_steady();
  void march();
  StepAdvice attempt(double size);
  StepAdvice attempt_schemes(const Step &step);
  void accept(double size, double end_time);
  void observe();
  [[noreturn]] void give_up() const;

  Settings settings_;
  Task task_;
  Problem problem_;
  Block block_;
  DomainMesh mesh_;
  DomainMesh next_mesh_;
  double mean_cell_volume_ = 1;
  std::unique_ptr<Mover> mover_;
  std::vector<std::unique_ptr<Scheme>> schemes_;
  std::vector<Offset> held_nodes_;
  StateChecks checks_;
  DataResolution data_;
  std::optional<StepControl> control_;
  std::string obstacle_; ///< why an attempt failed, kept until shorter steps have got as far
  double blocked_until_ = 0;

  double time_;
  double initial_peak_ = 0;
  double last_step_ = 0;
  long steps_ = 0;
  long rejected_steps_ = 0;
  bool mesh_moved_ = true;
  bool has_settled_ = false;
  double min_jacobian_ = 1;
  double next_min_jacobian_ = 1;
  double mesh_seconds_ = 0;
  std::vector<double> scheme_seconds_;
};

} // namespace kinemesh::internal
