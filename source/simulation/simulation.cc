#include <kinemesh/base/error.h>
#include <kinemesh/base/stopwatch.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/mover/front_grid.h>
#include <kinemesh/problem/wall_data.h>
#include <kinemesh/scheme/front_tracking.h>
#include <kinemesh/simulation/simulation.h>

#include <fmt/format.h>

#include <cmath>
#include <set>
#include <utility>

namespace kinemesh::internal {
namespace {

/// In cells of the uniform mesh: a node that strays farther from a held line is not put back.
constexpr double farthest_stray = 0.02;

constexpr int most_trials = 20;

/// Of min_convexity(): when steps stall on such a mesh, the mesh is to blame.
constexpr double tangled = 0.01;

} // namespace

Simulation::Simulation(Settings settings, Task task)
    : settings_(std::move(settings)), task_(task), problem_(settings_),
      block_(own_block(settings_)), mesh_(problem_.domain.initial_mesh(block_)), next_mesh_(mesh_),
      checks_(problem_, block_), data_(problem_, mesh()), time_(problem_.start_time) {
  {
    const Stopwatch watch(mesh_seconds_);
    mover_ = settings_[mover_key].create({problem_, settings_, block_});
  }
  for (const auto &entry : schemes_of(settings_, task)) {
    const Stopwatch watch(scheme_seconds_.emplace_back());
    const Scheme::Context context{problem_, settings_, block_, mover_.get()};
    schemes_.push_back(problem_.stefan ? make_front_tracking(context, entry)
                                       : entry.create(context));
  }
  if (problem_.held_line)
    held_nodes_ = problem_.held_line->nodes(block_);
}

double Simulation::check_mesh(const Mesh &mesh) const {
  const double jacobian = min_corner_jacobian(mesh);
  if (!(jacobian > 0))
    throw NumericalError("the mesh tangles: a cell folds near " + describe_worst_cell(mesh));
  return jacobian / mean_cell_volume_;
}

void Simulation::keep_held_line(DomainMesh &mesh) const {
  if (!problem_.held_line)
    return;
  if (problem_.held_line->restore(held_nodes_, mesh.flat) > farthest_stray)
    throw NumericalError(fmt::format(
        "the mover {} takes the nodes off {}, as it does unless the problem is symmetric "
        "about that line; {} keeps them on it",
        settings_[mover_key].name, HeldLine::key(),
        problem_.dimension == 2 ? "dynamic-adaptation" : fixed_mover));
  problem_.domain.bend(mesh);
}

void Simulation::adapt_to_solution(DomainMesh &nodes) {
  const Mesh old = mesh();
  const Field &u = signal();
  mover_->adapt(nodes, time_, [&](const Mesh &places, Array &values) {
    sample_at_nodes(old, u, places, values);
  });
}

// The initial value of a steady problem is only a guess, and no reason to move nodes. What a mover
// watches of a flow is not a formula, but takes a solve.
void Simulation::adapt_to_initial_value() {
  const bool is_guess = problem_.is_steady() && task_ == Task::solve;
  if (problem_.flow && mover_->depends_on_solution() && !is_guess) {
    schemes_.front()->start(mesh(), time_);
    return adapt_to_solution(mesh_);
  }
  std::optional<InitialData> initial; // on the mesh that the mover works on
  mover_->adapt(mesh_, time_, [&](const Mesh &mesh, Array &u) {
    if (is_guess)
      return fill(u, 0);
    if (!initial)
      initial.emplace(problem_, mesh.block);
    initial->sample(mesh, time_, u);
  });
}

void Simulation::start() {
  {
    const Stopwatch watch(mesh_seconds_);
    adapt_to_initial_value();
    keep_held_line(mesh_);
    mean_cell_volume_ = total_volume(mesh()) / block_.whole_cell_count();
    min_jacobian_ = check_mesh(mesh());
  }
  double first_step = StepAdvice::unlimited;
  for (std::size_t k = 0; k < schemes_.size(); ++k) {
    const Stopwatch watch(scheme_seconds_[k]);
    first_step = std::min(first_step, schemes_[k]->start(mesh(), time_));
    checks_.check(mesh(), schemes_[k]->solution().front(), time_);
  }
  if (const Mesh *own = schemes_.front()->own_mesh())
    mesh_.physical() = *own;
  initial_peak_ = largest_magnitude(schemes_.front()->solution().front());
  control_.emplace(settings_[step_key], time_, first_step);
  observe();
  if (!problem_.is_steady())
    run_trials();
}

void Simulation::run_trials() {
  if (!mover_->wants_trial())
    return;
  const std::vector<double> times = output_times(settings_, problem_);
  const double target = *std::upper_bound(times.begin(), times.end(), time_);
  double size = StepControl(*control_).next(time_, target, mover_->longest_step()) / 2;
  try {
    for (int trial = 0; trial < most_trials && mover_->wants_trial(); ++trial) {
      const double longest = std::min(attempt(size).stable, mover_->longest_step());
      if (size > longest) {
        size = longest / 2;
        continue;
      }
      const Stopwatch watch(mesh_seconds_);
      const DomainMesh &end = mesh_moved_ ? next_mesh_ : mesh_;
      mover_->observe_trial(
          end, mover_->signal(end.physical(), schemes_.front()->attempted(), time_ + size),
          time_ + size);
    }
  } catch (const NumericalError &) {
    // The first real step meets the same trouble, and shortens itself or reports it.
  }
  mesh_moved_ = true;
}

bool Simulation::mesh_depends_on_time() const {
  return !problem_.is_steady() &&
         (mover_->depends_on_time() ||
          (mover_->depends_on_solution() && problem_.initial.depends_on(Variable::t)));
}

void Simulation::observe() {
  const Stopwatch watch(mesh_seconds_);
  mover_->observe(mesh_, signal(), time_);
}

StepAdvice Simulation::attempt(double size) {
  {
    const Stopwatch watch(mesh_seconds_);
    mesh_moved_ = mover_->propose(mesh_, time_, size, next_mesh_);
    if (mesh_moved_)
      keep_held_line(next_mesh_);
    next_min_jacobian_ = mesh_moved_ ? check_mesh(next_mesh_.physical()) : min_jacobian_;
  }
  return attempt_schemes({time_, size, mesh(), mesh_moved_ ? next_mesh_.physical() : mesh()});
}

StepAdvice Simulation::attempt_schemes(const Step &step) {
  const double size = step.size;
  StepAdvice joint;
  for (std::size_t k = 0; k < schemes_.size(); ++k) {
    const Stopwatch watch(scheme_seconds_[k]);
    const StepAdvice advice = schemes_[k]->attempt(step);
    const Mesh *const own = schemes_[k]->own_mesh();
    if (own != nullptr) {
      next_mesh_.physical() = *own;
      next_min_jacobian_ = check_mesh(*own);
      mesh_moved_ = true;
    }
    if (size <= advice.stable)
      checks_.check(own != nullptr ? *own : step.end, schemes_[k]->attempted().front(),
                    time_ + size);
    joint = joint.with(advice);
  }
  return joint;
}

void Simulation::accept(double size, double end_time) {
  for (const auto &scheme : schemes_)
    scheme->accept();
  if (mesh_moved_)
    std::swap(mesh_, next_mesh_);
  min_jacobian_ = next_min_jacobian_;
  time_ = end_time;
  last_step_ = size;
  ++steps_;
}

void Simulation::advance(double target) {
  if (const std::optional<std::string> reason = schemes_.front()->dead_end())
    throw NumericalError(*reason);
  for (;; ++rejected_steps_) {
    const double size = control_->next(time_, target, mover_->longest_step());
    if (control_->has_stalled())
      give_up();
    StepAdvice advice;
    try {
      ranks::together([&] { advice = attempt(size); });
    } catch (const NumericalError &error) {
      if (dynamic_cast<const ConvergenceError *>(&error) == nullptr)
        obstacle_ = error.what();
      blocked_until_ = time_ + size;
      control_->retry_shorter();
      continue;
    }
    if (task_ == Task::solve)
      advice = advice.within(data_.longest_step(schemes_.front()->solution().front(), time_, size,
                                                target - problem_.start_time));
    if (control_->judge(advice, mover_->longest_step())) {
      accept(size, size == target - time_ ? target : time_ + size);
      if (time_ >= blocked_until_)
        obstacle_.clear();
      return observe();
    }
  }
}

void Simulation::give_up() const {
  if (!obstacle_.empty())
    throw NumericalError(obstacle_);
  if (min_convexity(mesh()) < tangled || min_jacobian_ < tangled * tangled)
    throw NumericalError(
        fmt::format("the mesh has tangled near {}, where the smallest Jacobian is {:.2g}",
                    describe_worst_cell(mesh()), min_jacobian_));
  const Field &u = schemes_.front()->solution().front();
  if (mesh_moved_ && mover_->coupling() == Coupling::staged &&
      largest_magnitude(u) < 2 * initial_peak_)
    throw NumericalError(fmt::format("the step has shrunk to {:.2g} though the solution is "
                                     "bounded: the nodes move too fast near {}; "
                                     "try a milder monitor, or another mover than {}",
                                     control_->size(), describe_worst_cell(mesh()),
                                     settings_[mover_key].name));
  std::set<std::string> suspects;
  for (const Coefficient &data : problem_.all_data())
    if (!data.formula.constant())
      suspects.insert(data.name);
  throw NumericalError(
      fmt::format("the step has shrunk to {:.2g}, as it does when a solution blows up; {}{}{}",
                  control_->size(), describe_peak(mesh(), u), suspects.empty() ? "" : "; check ",
                  fmt::join(suspects, ", ")));
}

// Some schemes take constants from the initial value, so all are started on the initial grid first.
void Simulation::keep(Archive &archive) {
  if (archive.is_loading()) {
    for (const auto &scheme : schemes_)
      scheme->start(mesh(), time_);
    control_.emplace(settings_[step_key], time_, 0);
  }
  archive(mesh_, mean_cell_volume_, checks_, data_, *control_, obstacle_, blocked_until_, time_,
          initial_peak_, last_step_, steps_, rejected_steps_, mesh_moved_, has_settled_,
          min_jacobian_, mesh_seconds_, scheme_seconds_);
  mover_->keep(archive);
  for (const auto &scheme : schemes_)
    scheme->keep(archive, mesh());
}

Snapshot Simulation::snapshot(std::size_t number) const {
  const std::span<const Field> fields = schemes_[number]->solution();
  return {time_, mesh(), {fields.begin(), fields.end()}, phases()};
}

std::optional<PhaseLayout> Simulation::phases() const {
  const FrontGrid *const grid = mover_->front_grid();
  return grid != nullptr ? std::optional(grid->layout()) : std::nullopt;
}

} // namespace kinemesh::internal
