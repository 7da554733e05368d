#include "solver.h"

#include <kinemesh/solver/anderson.h>

namespace kinemesh::internal {
namespace {

const Key<std::optional<double>> flow_tolerance_key(
    "Flow/Tolerance", "auto", readers::unless("auto", readers::real(1e-13, 1e-3)),
    "The largest residual of momentum and continuity in any cell, relative to the flow's speed. "
    "auto is 1e-8, but in a long time step a thousandth of the first guess's.",
    "1e-8");

constexpr double default_tolerance = 1e-8;

/// The guess of a stage is off by about the error of the step. Once the stage has cost a cycle of
/// iterations, this part of its residual is small enough.
constexpr double stage_reduction = 1e-3;

/// Enough to adapt a mesh to.
constexpr double rough_tolerance = 1e-4;

/// Iterations between restarts. A steady solve begins with short cycles, since its first iterates
/// say little about the later ones.
constexpr int longest_cycle = 40;
constexpr int shortest_cycle = 5;

/// So many cycles may pass without halving the residual.
constexpr int stage_patience = 2;
constexpr int steady_patience = 25;

/// In times that the flow takes to cross the domain. Over a longer step, convection and gradient
/// are too far from commuting, so the preconditioner takes this one even for a steady state.
constexpr double longest_projection = 0.4;

/// They commute less well already over steps longer than this. The preconditioner then takes the
/// geometric mean of the two, which spares a quarter of the iterations or more.
constexpr double exact_projection = 0.02;

/// A cycle that raises the least residual by more than this is taken back, and the preconditioner's
/// step is halved.
constexpr double tolerated_growth = 10;

/// A fluid at rest may miss the tolerance by this factor.
constexpr double rest_allowance = 30;

/// Over all ranks.
double largest(std::span<const double> values) {
  return ranks::maximum(largest_magnitude(values));
}

} // namespace

FlowSolver::FlowSolver(const Scheme::Context &context, FlowForm &form)
    : form_(form), layout_(form.layout), viscosity_(FlowEquation::of(context.equation).viscosity),
      is_closed_(FlowEquation::of(context.equation).walls_with(BoundaryKind::outflow).empty()),
      length_(std::min(context.equation.domain.lengths()[0], context.equation.domain.lengths()[1])),
      given_tolerance_(context.settings[flow_tolerance_key]),
      walls_(FlowEquation::of(context.equation), layout_.velocity), projection_(context, layout_),
      weights_(layout_.size()), residual_(weights_) {}

double FlowSolver::largest_speed(const Array &y) const {
  return largest(std::span(y).first(layout_.first(2)));
}

void FlowSolver::weigh_rows(double inertia, double speed) {
  const Array &masses = projection_.velocity_masses();
  for (std::size_t i = 0; i < masses.size(); ++i)
    weights_[i] = weights_[layout_.first(1) + i] =
        1 / (inertia * masses[i] + speed * std::sqrt(masses[i]) + 4 * viscosity_);
  for (const Offset i : projection_.given())
    weights_[i] = weights_[layout_.first(1) + i] = 0;
  std::transform(projection_.pressure_masses().begin(), projection_.pressure_masses().end(),
                 weights_.begin() + layout_.first(2),
                 [](double mass) { return 1 / std::sqrt(mass); });
}

void FlowSolver::residual(const Array &y, Array &result) {
  form_.residual(y, result);
  std::ranges::transform(result, weights_, result.begin(), std::multiplies());
  layout_.share_overlap(result);
}

void FlowSolver::acceleration(const FlowStage &stage, const Array &y, Array &rate) {
  projection_.place(stage.mesh);
  form_.place(stage, FlowForm::Terms::all);
  Array without_pressure = y;
  std::fill(without_pressure.begin() + layout_.first(2), without_pressure.end(), 0);
  form_.residual(without_pressure, rate);
  form_.place({stage.mesh, stage.time, 1, Array(y.size()), stage.mesh_velocity},
              FlowForm::Terms::projection);
  std::fill_n(without_pressure.begin(), layout_.first(2), 1);
  form_.residual(without_pressure, residual_); // each row's volume
  for (Offset i = 0; i < layout_.first(2); ++i)
    rate[i] /= -residual_[i];
}

bool FlowSolver::has_converged() const {
  return largest(residual_) <= tolerance_ * speed_;
}

// The acceleration compares corrections, so it sees the pressure as the velocity that it would
// cause.
int FlowSolver::cycle(int length, Array &y) {
  const double corner_mass =
      ranks::sum(ranks::is_first() ? projection_.pressure_masses().front() : 0);
  const double impedance = speed_ + held_inertia_ * length_ + viscosity_ / std::sqrt(corner_mass);
  const auto scale_pressure = [&](Array &values, double factor) {
    std::for_each(values.begin() + layout_.first(2), values.end(),
                  [factor](double &p) { p *= factor; });
  };
  Anderson acceleration(-1, [&](const Array &a, const Array &b) { return layout_.inner(a, b); });
  Array change(y.size());
  int done = 0;
  for (; done < length && !has_converged() && std::isfinite(largest(residual_)); ++done) {
    for (std::size_t i = 0; i < y.size(); ++i)
      residual_[i] = weights_[i] > 0 ? residual_[i] / weights_[i] : 0;
    projection_.apply(form_, residual_, change);
    scale_pressure(change, 1 / impedance);
    scale_pressure(y, 1 / impedance);
    acceleration.update(y, change);
    scale_pressure(y, impedance);
    residual(y, residual_);
  }
  return done;
}

void FlowSolver::iterate(const FlowStage &stage, FlowForm::Terms terms, Array &y) {
  const bool steady = stage.inertia == 0;
  residual(y, residual_);
  const double first_residual = largest(residual_);
  Array best = y;
  double least = std::sqrt(layout_.inner(residual_, residual_));
  double goal = least / 2;
  double projection_step = longest_projection;
  int length = steady ? shortest_cycle : longest_cycle;
  int iterations = 0;
  for (int idle = 0; !has_converged(); ++idle, length = std::min(2 * length, longest_cycle)) {
    if (idle == (steady ? steady_patience : stage_patience))
      throw ConvergenceError("the flow's equations did not converge, as happens when the mesh is "
                             "too coarse for the viscosity; try more cells");
    const double crossing_rate = std::max(speed_, largest_speed(y)) / length_;
    const double inertia = std::max(
        {stage.inertia, crossing_rate / projection_step,
         terms == FlowForm::Terms::all ? std::sqrt(stage.inertia * crossing_rate / exact_projection)
                                       : 0});
    if (steady || iterations > 0 || terms != held_terms_ || inertia != held_inertia_) {
      projection_.linearise(y, stage, inertia, terms);
      held_inertia_ = inertia;
      held_terms_ = terms;
    }
    iterations += cycle(length, y);
    if (!steady && terms == FlowForm::Terms::all && !given_tolerance_ && !has_converged())
      tolerance_ = std::max(tolerance_, stage_reduction * first_residual / speed_);

    const double size = std::sqrt(layout_.inner(residual_, residual_));
    if (!(size <= tolerated_growth * least)) {
      y = best;
      residual(y, residual_);
      projection_step /= 2;
    } else if (size < least) {
      best = y;
      least = size;
      speed_ = std::max(speed_, largest_speed(y));
    }
    if (least < goal) {
      goal = least / 2;
      idle = -1;
    }
  }
  statistics_.count(iterations > 0 ? projection_.name() : statistics_.method, iterations);
}

// Where the pressure alone balances the force, the velocity is only the solver's error, which the
// step control and the mover would chase.
void FlowSolver::prefer_rest(Array &y) {
  const auto moves = [&](Offset i) { return y[i] != 0 || y[layout_.first(1) + i] != 0; };
  if (ranks::maximum(std::ranges::any_of(projection_.given(), moves) ? 1 : 0) > 0)
    return;
  Array at_rest = y;
  std::fill_n(at_rest.begin(), layout_.first(2), 0);
  Array remainder(y.size());
  residual(at_rest, remainder);
  if (largest(remainder) > rest_allowance * tolerance_ * speed_)
    return;
  y.swap(at_rest);
  residual_.swap(remainder);
}

void FlowSolver::remove_mean_pressure(Array &y) const {
  const Array &masses = projection_.pressure_masses();
  const auto pressure = y.begin() + layout_.first(2);
  const Block &support = layout_.pressure;
  const double mean = sum(support, support.node_range(),
                          [m = masses.data(), p = &*pressure](Offset i) { return m[i] * p[i]; }) /
                      sum(support, support.node_range(), entries(masses));
  std::for_each(pressure, y.end(), [mean](double &p) { p -= mean; });
}

void FlowSolver::solve(const FlowStage &stage, FlowForm::Terms terms, Array &y, Accuracy accuracy) {
  tolerance_ = std::max(given_tolerance_.value_or(default_tolerance),
                        accuracy == Accuracy::full ? 0 : rough_tolerance);
  projection_.place(stage.mesh);
  form_.place(stage, terms);
  walls_.impose(projection_.support(), stage.time, form_, y);

  // A flow that starts from rest takes its scale from the force.
  weigh_rows(stage.inertia, largest_speed(y));
  residual(Array(y.size()), residual_);
  speed_ = std::max(largest_speed(y), largest(residual_));

  iterate(stage, terms, y);
  prefer_rest(y);
  divergence_ = speed_ > 0 ? largest(std::span(residual_).subspan(layout_.first(2))) / speed_ : 0;
  if (is_closed_)
    remove_mean_pressure(y);
}

} // namespace kinemesh::internal
