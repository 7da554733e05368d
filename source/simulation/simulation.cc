#include <kinemesh/base/stopwatch.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/equation/subcell_initial.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/mover/monitor.h>
#include <kinemesh/mover/uniformity.h>
#include <kinemesh/simulation/simulation.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

namespace kinemesh::internal {
namespace {

/// In cells of the uniform mesh: a node that strays farther from an interior Dirichlet line is not
/// put back.
constexpr double farthest_stray = 0.02;

constexpr int most_trials = 20;

/// A system's first mesh is fitted so often, since each shows the initial value more sharply.
constexpr int first_fits = 6;

/// Of the step in which a run stops. That places the moment to 1e-8 of it.
constexpr int stop_halvings = 27;

/// Relative to its first peak: a solution that has decayed to this has no features worth following.
constexpr double extinct = 1e-14;

/// Of min_convexity(): when steps stall on such a mesh, the mesh is to blame.
constexpr double tangled = 0.01;

} // namespace

Simulation::Simulation(Settings settings, Task task)
    : settings_(std::move(settings)), task_(task), equation_(read_equation(settings_)),
      block_(own_block(settings_)), mesh_(equation_->domain.initial_mesh(block_)),
      next_mesh_(mesh_), wall_parts_(*equation_, block_.whole_cells()),
      user_quantities_(settings_, *equation_),
      table_ranges_(*equation_, block_, user_quantities_.integrands()), checks_(*equation_, block_),
      data_(*equation_, mesh()), events_(*equation_), time_(equation_->start_time) {
  {
    const Stopwatch watch(mesh_seconds_);
    mover_ = make_mover_of_case({*equation_, settings_, block_});
  }
  Scheme::Context context{*equation_, settings_, mesh(), mover_.get(), &mesh_};
  for (const SchemeEntry &entry : schemes_of(settings_, task)) {
    const SchemeEntry chosen = discretisation_for(entry, task, context);
    Member &member = members_.emplace_back(
        Member{nullptr, std::make_unique<Bounds>(*equation_), chosen.support.solves_roughly});
    context.bounds = member.bounds.get();
    const Stopwatch watch(member.seconds);
    member.scheme = chosen.create(context);
  }
  if (equation_->interior)
    interior_nodes_ = equation_->interior->nodes(block_);
  if (const std::optional<std::string> &excess = settings_.scope().excess())
    warnings_.add(Doubt::beyond_table, *excess);
}

Solution Simulation::shown(const Member &member, Which which, double time) {
  Solution solution = member.scheme->solution(which);
  solution.time = time;
  return solution;
}

double Simulation::check_mesh(const Mesh &mesh) const {
  const double jacobian = min_corner_jacobian(mesh);
  if (!(jacobian > 0) && equation_->domain.moves() && min_corner_jacobian(next_mesh_.flat) > 0)
    throw NumericalError(fmt::format("the domain folds or vanishes near {}; check {}",
                                     describe_worst_cell(mesh),
                                     equation_->features.keys.at(Feature::moving_domain)));
  if (!(jacobian > 0))
    throw NumericalError("the mesh tangles: a cell folds near " + describe_worst_cell(mesh));
  return jacobian / mean_cell_volume_;
}

void Simulation::report(std::size_t number, Quantities &quantities) {
  scheme(number).report(quantities);
  for (const Quantity *const amount : {&reported::mass, &reported::supplied, &reported::mass_scale})
    if (const std::optional<double> value = quantities[*amount])
      quantities.set(*amount, equation_->capacity_scale * *value, Fold::none);
}

void Simulation::measure_uniformity(std::size_t number, Quantities &quantities) const {
  if (block_.topology() == nullptr && !equation_->has_moving_boundary)
    report_uniformity({*equation_, settings_, block_}, mesh_.flat, solution(number), quantities);
}

void Simulation::keep_marked_nodes(DomainMesh &mesh) const {
  if (!wall_parts_.changes().empty()) {
    if (const std::optional<Point> stray = wall_parts_.restore(mesh.flat))
      throw NumericalError(
          fmt::format("the mover {} takes away the node at {}, where a wall's condition changes; "
                      "let that node rest, or use deformation",
                      settings_[mover_key].name, describe(*stray, equation_->dimension)));
    equation_->domain.bend(mesh);
  }
  if (!equation_->interior)
    return;
  if (equation_->interior->restore(interior_nodes_, mesh.flat) > farthest_stray)
    throw NumericalError(fmt::format(
        "the mover {} takes the nodes off {}, as it does unless the problem is symmetric "
        "about that line; {} keeps them on it",
        settings_[mover_key].name, InteriorCondition::key(),
        equation_->dimension == 2 ? "dynamic-adaptation" : fixed_mover));
  equation_->domain.bend(mesh);
}

// The kinks of an interpolant would draw the nodes of a sharp monitor to the old ones.
void Simulation::adapt_to_solution(DomainMesh &nodes) {
  const Mesh old = mesh();
  const Field &u = watched();
  std::optional<VectorArray> gradient;
  if (uses_hessian(*equation_, settings_) && u.polynomial_degree() == 1 &&
      !equation_->unknowns.is_system) {
    Array values = block_.make_array();
    u.copy_to_nodes(block_, values);
    node_gradient(old, values, gradient.emplace(block_.make_vector_array()));
    for (int d = 0; d < block_.dimension(); ++d)
      share_overlap(block_, (*gradient)[d]);
  }
  FieldSampler sampler(old, gradient ? &*gradient : nullptr);
  mover_->fit(nodes, time_,
              [&](const Mesh &places, Array &values) { sampler.at_nodes(u, places, values); });
}

// The initial value of a steady problem is only a guess, and no reason to move nodes. A derived
// field has no formula, but takes a solve.
void Simulation::adapt_to_initial_value() {
  const bool is_guess = equation_->is_steady() && task_ == Task::solve;
  if (equation_->has_several_fields() && mover_->traits().depends_on_solution && !is_guess) {
    for (int round = 0; round < (equation_->unknowns.is_system ? first_fits : 1); ++round) {
      scheme(0).start(time_);
      adapt_to_solution(mesh_);
    }
    return;
  }
  std::optional<SubcellInitialValue> initial; // on the mesh that the mover works on
  mover_->fit(mesh_, time_, [&](const Mesh &mesh, Array &u) {
    if (is_guess)
      return fill(u, 0);
    if (!initial)
      initial.emplace(*equation_, mesh.block);
    initial->sample(mesh, mesh, time_, SubcellInitialValue::Features::unseen, u);
  });
}

double Simulation::start_schemes() {
  double first_step = StepAdvice::unlimited;
  for (Member &member : members_) {
    const Stopwatch watch(member.seconds);
    first_step = std::min(first_step, member.scheme->start(time_));
    if (task_ == Task::solve)
      member.bounds->start(member.scheme->solution(Which::accepted).fields.front());
  }
  return first_step;
}

void Simulation::start() {
  {
    const Stopwatch watch(mesh_seconds_);
    if (!wall_parts_.changes().empty())
      keep_marked_nodes(mesh_);
    adapt_to_initial_value();
    keep_marked_nodes(mesh_);
    mean_cell_volume_ = total_volume(mesh()) / block_.whole_cell_count();
    min_jacobian_ = check_mesh(mesh());
  }
  const double first_step = start_schemes();
  for (const Member &member : members_) {
    const Solution first = shown(member, Which::accepted, time_);
    checks_.check(first, range_of(first.fields.front().support, first.fields.front().values),
                  Interval::whole());
  }
  if (is_simultaneous(mover_->traits().coupling))
    mesh_.physical() = scheme(0).solution(Which::attempted).mesh;
  initial_peak_ = largest_magnitude(leading_field());
  control_.emplace(settings_[step_key], time_, first_step);
  observe();
  if (equation_->is_steady())
    return;
  table_ranges_.check(solution(0), warnings_);
  has_stopped_ = user_quantities_.stops(solution(0));
  run_trials();
}

void Simulation::run_trials() {
  auto *const trials = dynamic_cast<TrialSteps *>(mover_.get());
  if (trials == nullptr)
    return;
  const std::vector<double> times = output_times(settings_, *equation_);
  const double target = *std::ranges::upper_bound(times, time_);
  double size = StepControl(*control_).next(time_, target, mover_->longest_step()) / 2;
  try {
    for (int trial = 0; trial < most_trials && trials->wants_trial(); ++trial) {
      const double longest = std::min(attempt(size).stable, mover_->longest_step());
      if (size > longest) {
        size = longest / 2;
        continue;
      }
      const Stopwatch watch(mesh_seconds_);
      const DomainMesh &end = mesh_moved_ ? next_mesh_ : mesh_;
      trials->observe_trial(
          end, mover_->watched(shown(members_.front(), Which::attempted, time_ + size)),
          time_ + size);
    }
  } catch (const NumericalError &) {
    // The first real step meets the same trouble, and shortens itself or reports it.
  }
  mesh_moved_ = true;
}

bool Simulation::mesh_depends_on_time() const {
  return !equation_->is_steady() &&
         (mover_->traits().depends_on_time || equation_->domain.moves() ||
          (mover_->traits().depends_on_solution &&
           equation_->components.front().initial.depends_on(Variable::t)));
}

void Simulation::observe() {
  const Stopwatch watch(mesh_seconds_);
  const Interval &found = members_.front().found;
  if (!(found.width() > 0 && found.magnitude() < extinct * initial_peak_))
    return mover_->observe(mesh_, watched(), time_);
  Field flat = watched();
  fill(flat.values, 0);
  mover_->observe(mesh_, flat, time_);
}

StepAdvice Simulation::attempt(double size) {
  {
    const Stopwatch watch(mesh_seconds_);
    proposal_ = mover_->propose(mesh_, time_, size, next_mesh_);
    mesh_moved_ = proposal_ != Proposal::at_rest;
    if (equation_->domain.moves()) {
      if (!std::exchange(mesh_moved_, true))
        copy(mesh_.flat.x, next_mesh_.flat.x);
      next_mesh_.time = time_ + size;
      equation_->domain.bend(next_mesh_);
    }
    if (mesh_moved_)
      keep_marked_nodes(next_mesh_);
    next_min_jacobian_ = mesh_moved_ ? check_mesh(next_mesh_.physical()) : min_jacobian_;
  }
  const DomainMesh &end = mesh_moved_ ? next_mesh_ : mesh_;
  return attempt_schemes({time_, size, mesh(), end.physical(), Step::Kind::in_time, &end.flat});
}

StepAdvice Simulation::attempt_schemes(const Step &step) {
  StepAdvice joint;
  for (Member &member : members_) {
    const Stopwatch watch(member.seconds);
    const StepAdvice advice = member.scheme->attempt(step);
    const Solution attempted = shown(member, Which::attempted, step.time_at(1));
    if (is_simultaneous(mover_->traits().coupling)) {
      next_mesh_.physical() = attempted.mesh;
      next_min_jacobian_ = check_mesh(attempted.mesh);
      mesh_moved_ = true;
    }
    if (step.size <= advice.stable)
      check_attempt(member, step);
    joint = joint.with(advice);
  }
  return joint;
}

void Simulation::check_attempt(Member &member, const Step &step) {
  const double end = step.is_steady() ? step.time : step.time_at(1);
  const Solution attempted = shown(member, Which::attempted, end);
  const Field &u = attempted.fields.front();
  member.found = range_of(u.support, u.values);
  if (std::isfinite(member.found.width()))
    member.next_bounds = member.bounds->after(u, member.found, {step.time, end});
  checks_.check(attempted, member.found, member.next_bounds);
}

void Simulation::accept_schemes() {
  for (const Member &member : members_) {
    member.bounds->accept(member.next_bounds);
    member.scheme->accept();
  }
}

void Simulation::accept(double size, double end_time) {
  accept_schemes();
  if (mesh_moved_)
    std::swap(mesh_, next_mesh_);
  min_jacobian_ = next_min_jacobian_;
  mesh_.time = time_ = end_time;
  last_step_ = size;
  ++steps_;
  table_ranges_.check(solution(0), warnings_);
}

void Simulation::advance(double target) {

  const bool heeds_data = task_ == Task::solve && !control_->is_fixed();
  const Events::Outlook outlook = events_.from(time_, heeds_data ? target : time_);
  for (;; ++rejected_steps_) {
    const double size =
        control_->next(time_, target, mover_->longest_step(), outlook.before, outlook.longest_step);
    if (control_->has_stalled())
      give_up();
    StepAdvice advice;
    try {
      ranks::together([&] { advice = attempt(size); });
    } catch (const DeadEnd &) {
      throw;
    } catch (const NumericalError &error) {
      if (dynamic_cast<const ConvergenceError *>(&error) == nullptr)
        obstacle_ = error.what();
      blocked_until_ = time_ + size;
      control_->retry_shorter();
      continue;
    }
    if (task_ == Task::solve)
      advice = advice.with(
          size, data_.estimate(leading_field(), time_, size, target - equation_->start_time));
    if (control_->judge(advice, mover_->longest_step()))
      return finish_step(cut_at_stop(size), target, outlook);
  }
}

// By bisection, since a condition says only whether it holds.
double Simulation::cut_at_stop(double size) {
  const auto stops_after = [&](double span) {
    return user_quantities_.stops(shown(members_.front(), Which::attempted, time_ + span));
  };
  if (!user_quantities_.can_stop() || !stops_after(size))
    return size;
  Interval span{0, size};
  for (int k = 0; k < stop_halvings && time_ + span.middle() > time_; ++k) {
    attempt(span.middle());
    (stops_after(span.middle()) ? span.upper : span.lower) = span.middle();
  }
  attempt(span.upper);
  has_stopped_ = true;
  return span.upper;
}

void Simulation::finish_step(double size, double target, const Events::Outlook &outlook) {
  if (task_ == Task::solve && control_->is_fixed())
    if (const std::optional<std::string> term = events_.passed_over(time_, size))
      warnings_.add(
          Doubt::unresolved_data,
          fmt::format(
              "{} has a pulse within the step from t = {:.6g}; use {} = auto, or a shorter step",
              *term, time_, step_key.path));
  double end_time = size == target - time_ ? target : time_ + size;
  if (size == outlook.before - time_) {
    if (!outlook.is_row)
      control_->pass_event();
    end_time = std::min(outlook.behind, target);
  }
  accept(size, end_time);
  if (time_ >= blocked_until_)
    obstacle_.clear();
  observe();
}

void Simulation::give_up() const {
  if (!obstacle_.empty())
    throw NumericalError(obstacle_);
  const Domain &domain = equation_->domain;
  if (min_convexity(mesh()) < tangled || min_jacobian_ < tangled * tangled)
    throw NumericalError(fmt::format(
        "the mesh has tangled near {}, where the smallest Jacobian is {:.2g}{}",
        describe_worst_cell(mesh()), min_jacobian_,
        domain.moves() ? "; check that " + domain.features().keys.at(Feature::moving_domain) +
                             " does not collapse or fold the domain"
                       : ""));
  const Field &u = leading_field();
  if (mesh_moved_ && mover_->traits().coupling == Coupling::alternating &&
      largest_magnitude(u) < 2 * initial_peak_)
    throw NumericalError(fmt::format("the step has shrunk to {:.2g} though the solution is "
                                     "bounded: the nodes move too fast near {}; "
                                     "try a milder monitor, or another mover than {}",
                                     control_->size(), describe_worst_cell(mesh()),
                                     settings_[mover_key].name));
  std::set<std::string> suspects;
  for (const Coefficient &data : equation_->all_data())
    if (!data.formula.constant())
      suspects.insert(data.name);
  throw NumericalError(
      fmt::format("the step has shrunk to {:.2g}, as it does when a solution blows up; {}{}{}",
                  control_->size(), describe_peak(mesh(), u), suspects.empty() ? "" : "; check ",
                  fmt::join(suspects, ", ")));
}

// A mesh file may be moved, but not changed.
void Simulation::keep_geometry(Archive &archive) const {
  const Geometry *const geometry = equation_->domain.geometry();
  if (geometry == nullptr)
    return;
  constexpr double rounding = 1e-10;
  Mesh stored = geometry->rest();
  archive.on_nodes("nodes_at_rest", block_, stored.x);
  if (std::ssize(stored.x[0]) != block_.size() || largest_move(geometry->rest(), stored) > rounding)
    throw InputError(fmt::format("--resume: the mesh in {} is not the one that the checkpoint was "
                                 "saved with; put that back, or start again without --resume",
                                 settings_[mesh_file_key].string()));
}

// Some schemes take constants from the initial value, so all are started on the initial grid first.
void Simulation::keep(Archive &archive) {
  keep_geometry(archive);
  if (archive.is_loading()) {
    start_schemes();
    control_.emplace(settings_[step_key], time_, 0);
  }
  archive("mesh", mesh_, "mean_cell_volume", mean_cell_volume_, "data", data_, "control", *control_,
          "obstacle", obstacle_, "blocked_until", blocked_until_, "time", time_, "initial_peak",
          initial_peak_, "last_step", last_step_, "steps", steps_, "rejected_steps",
          rejected_steps_, "mesh_moved", mesh_moved_, "has_settled", has_settled_, "min_jacobian",
          min_jacobian_, "mesh_seconds", mesh_seconds_, "mover", *mover_);
  mesh_.time = time_;

  // Under another condition, a run that has stopped goes on.
  const std::string condition = settings_.text(stop_path).str();
  std::optional<std::string> met = has_stopped_ ? std::optional(condition) : std::nullopt;
  archive("stopped_by", met);
  has_stopped_ = met == condition;
  if (archive.has("warnings"))
    archive("warnings", warnings_);
  for (std::size_t k = 0; k < members_.size(); ++k) {
    archive(fmt::format("schemes/{}", k), scheme(k), fmt::format("scheme_seconds/{}", k),
            members_[k].seconds);
    Bounds &bounds = *members_[k].bounds;
    if (const std::string name = fmt::format("bounds/{}", k); archive.has(name)) {
      archive(name, bounds);
      continue;
    }
    const Field &u = solution(k).fields.front();
    Interval range = range_of(u.support, u.values);
    range.include(bounds.range());
    bounds.accept(range);
  }
}

} // namespace kinemesh::internal
