// A simulation's search for a steady state: solve, adapt the mesh, and solve again.

#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/base/stopwatch.h>
#include <kinemesh/simulation/simulation.h>

#include <utility>

namespace kinemesh::internal {
namespace {

const Key<int> adaptations_key("Mesh/Adaptations", "5", readers::integer(0, 1000),
                               "For a steady problem: the most times that the mesh is adapted to "
                               "the solution and the problem solved again.");

/// In cells of the uniform mesh: a steady run ends when adaptation moves no node farther.
constexpr double settled_move = 0.05;

/// When Newton's method does not find a steady state, it is tried again after so many time steps.
constexpr int steps_per_march = 100;
constexpr int most_marches = 20;

} // namespace

bool Simulation::solve_steady() {
  if (has_settled_)
    return false;
  if (steps_ > settings_[adaptations_key])
    return finish_steady();
  next_mesh_ = mesh_;
  if (steps_ > 0) {
    const Stopwatch watch(mesh_seconds_);
    adapt_to_solution(next_mesh_);
    keep_interior_line(next_mesh_);
    if (largest_move(mesh_.flat, next_mesh_.flat) < settled_move)
      return finish_steady();
  }
  next_min_jacobian_ = check_mesh(next_mesh_.physical());
  mesh_moved_ = true;
  for (int marches = 0;; ++marches) {
    try {
      attempt_steady(mesh_moved_ ? next_mesh_ : mesh_);
      break;
    } catch (const ConvergenceError &) {
      if (marches == most_marches)
        throw NumericalError(
            "no steady state was found, by iteration or by marching in time; there may be "
            "none that is stable. A run to a finite Time/End shows what the solution does");
    }
    march();
  }
  accept(0, time_);
  mesh_moved_ = true;
  return true;
}

bool Simulation::finish_steady() {
  has_settled_ = true;
  bool changed = false;
  for (Member &member : members_) {
    const Stopwatch watch(member.seconds);
    if (member.solves_roughly) {
      member.scheme->attempt({time_, 0, mesh(), mesh(), Step::Kind::steady});
      member.scheme->accept();
      changed = true;
    }
  }
  return changed;
}

void Simulation::attempt_steady(const DomainMesh &nodes) {
  const Mesh &mesh = nodes.physical();
  std::optional<ConvergenceError>
      failure; // every scheme must see the new mesh, even after another has failed
  for (Member &member : members_) {
    const Stopwatch watch(member.seconds);
    try {
      ranks::together([&] {
        member.scheme->attempt({time_, 0, mesh, mesh, Step::Kind::rough_steady, &nodes.flat});
        checks_.check(shown(member, Which::attempted, time_));
      });
    } catch (const ConvergenceError &error) {
      failure = error;
    }
  }
  if (failure)
    throw ConvergenceError(*failure);
}

/// Brings a poor guess nearer to the steady state by time steps on the new mesh, with the clock
/// held.
void Simulation::march() {
  if (std::exchange(mesh_moved_, false))
    std::swap(mesh_, next_mesh_);
  min_jacobian_ = next_min_jacobian_;
  for (int k = 0; k < steps_per_march; ++k) {
    const double size =
        control_->next(time_, std::numeric_limits<double>::max(), StepAdvice::unlimited);
    try {
      StepAdvice advice;
      ranks::together([&] { advice = attempt_schemes({time_, size, mesh(), mesh()}); });
      if (control_->judge(advice, StepAdvice::unlimited))
        for (const Member &member : members_)
          member.scheme->accept();
    } catch (const NumericalError &) {
      control_->retry_shorter();
    }
  }
}

} // namespace kinemesh::internal
