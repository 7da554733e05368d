#pragma once

#include <kinemesh/equation/bounds.h>
#include <kinemesh/equation/wall_parts.h>
#include <kinemesh/measure/user_quantities.h>
#include <kinemesh/measure/warnings.h>
#include <kinemesh/simulation/data_resolution.h>
#include <kinemesh/simulation/events.h>
#include <kinemesh/simulation/setup.h>
#include <kinemesh/simulation/state_checks.h>
#include <kinemesh/simulation/table_ranges.h>
#include <kinemesh/time/step_control.h>

#include <memory>
#include <optional>
#include <vector>

namespace kinemesh::internal {

/// An equation, a mover, and one scheme or several in lockstep on the same mesh.
///
/// Its state is always a good one: if a method throws a NumericalError, mesh and solutions are
/// still those of the last step that was completed.
class Simulation {
public:
  explicit Simulation(Settings settings, Task task = Task::solve);

  // The schemes refer to the mesh.
  Simulation(const Simulation &) = delete;
  Simulation &operator=(const Simulation &) = delete;

  /// Fits the mesh to the initial value, and gives that to the schemes.
  void start();

  /// Takes one step towards `target`. A bad attempt is rolled back and repeated with a shorter
  /// step. It ends early at the moment when Time/Stop when first holds.
  void advance(double target);
  bool has_stopped() const { return has_stopped_; }

  /// For a steady problem: adapts the mesh to the last solution, if there is one, and solves on it.
  /// Returns false, having changed nothing, once the mesh has settled.
  bool solve_steady();

  /// Saves the state, or loads one in place of start().
  void keep(Archive &archive);

  const Equation &equation() const { return *equation_; }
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
  const Array *size_errors() { return mover_->size_errors(mesh_, watched(), time_); }

  /// Whether the last step only went on along a path that was planned for an earlier one.
  bool mesh_kept_path() const { return proposal_ == Proposal::same_path; }

  /// Huang's measures of the mesh, for a scheme's solution.
  void measure_uniformity(std::size_t number, Quantities &quantities) const;

  /// Whether a mesh alone would ever move.
  bool mesh_depends_on_time() const;

  /// In the order of schemes_of().
  Scheme &scheme(std::size_t number) { return *members_[number].scheme; }
  Solution solution(std::size_t number) const {
    return shown(members_[number], Which::accepted, time_);
  }

  /// What that scheme reports of the accepted state.
  void report(std::size_t number, Quantities &quantities);
  const UserQuantities &user_quantities() const { return user_quantities_; }

  /// Within which that scheme's solution should lie.
  const Interval &bounds(std::size_t number) const { return members_[number].bounds->range(); }
  /// Of the steps and the steady solves, for all schemes.
  const Warnings &warnings() const { return warnings_; }

  double mesh_seconds() const { return mesh_seconds_; }
  double scheme_seconds(std::size_t number) const { return members_[number].seconds; }

private:
  struct Member {
    std::unique_ptr<Scheme> scheme;
    std::unique_ptr<Bounds> bounds;
    bool solves_roughly;
    double seconds = 0;
    Interval found = {}; ///< the range of the attempted solution
    Interval next_bounds = {};
  };

  static Solution shown(const Member &member, Which which, double time);
  const Field &leading_field() const { return solution(0).fields.front(); }

  /// Returns the relative least Jacobian, or throws if the mesh is folded.
  double check_mesh(const Mesh &mesh) const;

  /// Those on an interior Dirichlet line, and those where a wall's condition changes.
  void keep_marked_nodes(DomainMesh &mesh) const;
  const Field &watched() { return mover_->watched(solution(0)); }
  void adapt_to_solution(DomainMesh &nodes);
  void adapt_to_initial_value();
  void run_trials();
  void keep_geometry(Archive &archive) const;
  double start_schemes();
  void check_attempt(Member &member, const Step &step);
  void accept_schemes();

  /// The search for a steady state on one mesh. It leaves that as the schemes' attempt.
  class SteadySearch;
  bool finish_steady();
  StepAdvice attempt(double size);
  StepAdvice attempt_schemes(const Step &step);
  void accept(double size, double end_time);
  /// Shortens the attempted step to the moment of the stop, if it holds one, and returns its size.
  double cut_at_stop(double size);
  void finish_step(double size, double target, const Events::Outlook &outlook);
  void observe();
  [[noreturn]] void give_up() const;

  Settings settings_;
  Task task_;
  std::unique_ptr<const Equation> equation_;
  Block block_;
  DomainMesh mesh_;
  DomainMesh next_mesh_;
  double mean_cell_volume_ = 1;
  std::unique_ptr<Mover> mover_;
  std::vector<Member> members_;
  std::vector<Offset> interior_nodes_;
  WallParts wall_parts_;
  UserQuantities user_quantities_;
  TableRanges table_ranges_;
  StateChecks checks_;
  DataResolution data_;
  Events events_;
  Warnings warnings_;
  std::optional<StepControl> control_;
  std::string obstacle_; ///< why an attempt failed, kept until shorter steps have got as far
  double blocked_until_ = 0;

  double time_;
  double initial_peak_ = 0;
  double last_step_ = 0;
  long steps_ = 0;
  long rejected_steps_ = 0;
  Proposal proposal_ = Proposal::new_path;
  bool mesh_moved_ = true;
  bool has_settled_ = false;
  bool has_stopped_ = false;
  double min_jacobian_ = 1;
  double next_min_jacobian_ = 1;
  double mesh_seconds_ = 0;
};

} // namespace kinemesh::internal
