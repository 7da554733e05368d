#include "sdirk.h"

#include <kinemesh/base/simd.h>
#include <kinemesh/scheme/coupled_scheme.h>
#include <kinemesh/scheme/error_control.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// A step may be off the graph of u by this times h^(degree + 1), in the mean and relative to its
/// range, but need not go below the second figure.
constexpr double allowed_error = 0.3;
constexpr double least_error = 5e-7;

/// The fourth-order method can afford more.
constexpr double least_fourth_order_error = 4e-8;

/// Where it is larger, the error may be this part of the mesh's own coarseness.
constexpr double coarseness_share = 0.05;

/// Relative to the first step: one so short that it only makes the algebraic equations hold.
constexpr double settling_step = 1e-6;

/// Relative to max |u|: a solution that varies less counts as flat.
constexpr double least_spread = 5e-7;

void add(Array &target, double factor, const Array &values) {
  simd_for(0, std::ssize(target), [factor, to = target.data(), from = values.data()](Offset i) {
    to[i] += factor * from[i];
  });
}

} // namespace

const Key<std::optional<double>>
    weight_key("Time/Weight", "auto", readers::unless("auto", readers::real(0, 1)),
               "For dynamic-adaptation and conservation: the weight sigma of the new time level; 0 "
               "is explicit, 0.5 Crank-Nicolson, 1 implicit. auto chooses among L-stable methods.");

CoupledScheme::CoupledScheme(const Context &context, int degree, int per_node, int bandwidth)
    : layout{context.block.cells()[0], per_node, bandwidth}, equation(context.problem),
      problem_(context.problem), weight_(context.settings[weight_key]),
      automatic_step_(!context.settings[step_key]), tolerance_(context.settings[tolerance_key]),
      method_(context.coupling() == Coupling::velocity_law && automatic_step_ && !weight_
                  ? fourth_order_sdirk
                  : second_order_sdirk),
      resolution_(std::max(method_.order > 2 ? least_fourth_order_error : least_error,
                           allowed_error * std::pow(layout.cells, -degree - 1))),
      newton_(layout), algebraic_(layout.size()), y_(layout.size()), scales_(y_),
      u_("u", degree, context.block.subdivided(degree)), next_u_(u_), next_mesh_(context.block) {}

void CoupledScheme::positions(const Array &y, Array &x) const {
  x.resize(layout.cells + 1);
  for (int node = 0; node <= layout.cells; ++node)
    x[node] = y[layout.at(node)];
}

void CoupledScheme::content(const Array &y, Array &result) {
  result = y;
  append_content(y, result);
}

void CoupledScheme::publish() {
  show(next_time_, next_, next_u_.values);
  for (int node = 0; node <= layout.cells; ++node)
    next_mesh_.x[0][next_mesh_.block.offset({node})] = next_[layout.at(node)];
}

void CoupledScheme::set_rate(const Array &y, const Array &known, double span) {
  content(y, rate_);
  simd_for(0, std::ssize(rate_),
           [per_span = 1 / span, rate = rate_.data(), known = known.data()](Offset i) {
             rate[i] = per_span * (rate[i] - known[i]);
           });
}

auto CoupledScheme::stage_equations(double time, double span, const Array &known) {
  return [this, time, span, &known](const Array &y, Array &result) {
    set_rate(y, known, span);
    residual(time, y, rate_, result);
  };
}

void CoupledScheme::solve_implicit(double time, double span, const Array &known, Array &y,
                                   BandedNewton::Jacobian jacobian) {
  newton_.solve(y, scales_, stage_equations(time, span, known), jacobian);
}

double CoupledScheme::start(const Mesh &mesh, double time) {
  for (int node = 0; node <= layout.cells; ++node)
    y_[layout.at(node)] = mesh.x[0][mesh.block.offset({node})];
  initialise(time, y_, algebraic_);
  time_ = next_time_ = time;
  next_ = y_;
  publish();
  const double first_step = 1 / (u_.degree * estimate_rates(problem_, mesh, next_u_, time).total());

  // The data meet the condition at a free end only approximately, and no step could be short enough
  // to resolve the jump that mends this.
  const bool constrained_end = algebraic_.front() || algebraic_[layout.at(layout.cells)];
  if (constrained_end && std::isfinite(first_step)) {
    Array known;
    content(y_, known);
    measure_scales(y_, scales_);
    solve_implicit(time, settling_step * first_step, known, next_);
    publish();
  }
  y_ = next_;
  u_.values = next_u_.values;
  return first_step;
}

void CoupledScheme::attempt_steady(const Mesh &, double) {
  throw std::logic_error("coupled movers refuse steady problems");
}

void CoupledScheme::accept() {
  y_ = next_;
  time_ = next_time_;
  u_.values.swap(next_u_.values);
}

void CoupledScheme::weighted_step(double sigma, double time, double step, Array &y) {
  const Array old = y;
  Array known;
  content(old, known);
  if (sigma == 1)
    return solve_implicit(time + step, step, known, y);
  Array old_result(y.size());
  newton_.solve(y, scales_, [&](const Array &guess, Array &result) {
    set_rate(guess, known, step);
    residual(time + step, guess, rate_, result);
    residual(time, old, rate_, old_result);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = algebraic_[i] ? result[i] : sigma * result[i] + (1 - sigma) * old_result[i];
  });
}

// The difference from the trapezoidal rule, by one Newton update towards that.
double CoupledScheme::euler_error(double step) {
  Array known;
  content(y_, known);
  Array disturbed = next_;
  add(disturbed, 1, newton_.correction(next_, [&](const Array &y, Array &result) {
    set_rate(y, known, step);
    residual(time_, y_, rate_, result);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = algebraic_[i] ? 0 : result[i] / 2;
  }));
  return relative_error(time_ + step, {{1, &disturbed}, {-1, &next_}});
}

double CoupledScheme::checked_weighted_step(double sigma, double step) {
  next_ = y_;
  weighted_step(sigma, time_, step, next_);
  if (!automatic_step_)
    return 0;
  if (sigma == 1)
    return euler_error(step);
  Array in_halves = y_;
  weighted_step(sigma, time_, step / 2, in_halves);
  weighted_step(sigma, time_ + step / 2, step / 2, in_halves);
  return relative_error(time_ + step, {{2, &next_}, {-2, &in_halves}});
}

void CoupledScheme::guess_stage(int stage, std::span<const Array> values) {
  if (stage == 0) {
    next_ = y_;
    return;
  }
  const auto distance = [&](double c) { return std::abs(c - method_.c[stage]); };
  const auto nearest = std::ranges::min_element(std::span(method_.c).first(stage), {}, distance);
  const Array &near = values[&*nearest - method_.c.data()];
  Array onwards(y_.size());
  add(onwards, method_.c[stage] / *nearest - 1, near);
  add(onwards, 1 - method_.c[stage] / *nearest, y_);
  next_ = near;
  add(next_, newton_.safe_share(near, onwards), onwards);
}

double CoupledScheme::sdirk_step(double step) {
  const double span = method_.gamma * step;
  Array start;
  content(y_, start);
  Array known;
  std::array<Array, Sdirk::most_stages> values;
  std::array<Array, Sdirk::most_stages> changes; // gamma K
  for (int i = 0; i < method_.stages; ++i) {
    known = start;
    for (int j = 0; j < i; ++j)
      add(known, method_.a[i][j] / method_.gamma, changes[j]);
    guess_stage(i, values);
    solve_implicit(time_ + method_.c[i] * step, span, known, next_,
                   i == 0 ? BandedNewton::Jacobian::fresh : BandedNewton::Jacobian::held);
    values[i] = next_;
    content(next_, changes[i]);
    add(changes[i], -1, known);
  }
  if (!automatic_step_)
    return 0;

  // The embedded method does not damp stiff components. So its difference from the result disturbs
  // the last stage's equations, and the error is what that does to their solution.
  for (int j = 0; j < method_.stages; ++j)
    add(known, method_.error[j] / method_.gamma, changes[j]);
  Array disturbed = next_;
  add(disturbed, 1, newton_.correction(next_, stage_equations(time_ + step, span, known)));
  return relative_error(time_ + step, {{1, &disturbed}, {-1, &next_}});
}

// The error of the graph of u, as an area. A node that slides along the graph makes none, and the
// fast motions of tiny cells inside a shock count for as little as they matter.
double
CoupledScheme::relative_error(double time,
                              std::initializer_list<std::pair<double, const Array *>> terms) {
  const int degree = u_.degree;
  Array &u = next_u_.values;
  Array du(u.size());
  Array dx(layout.cells + 1);
  for (const auto &[weight, y] : terms) {
    show(time, *y, u);
    for (std::size_t i = 0; i < u.size(); ++i)
      du[i] += weight * u[i];
    for (int node = 0; node <= layout.cells; ++node)
      dx[node] += weight * (*y)[layout.at(node)];
  }

  show(time, next_, u);
  double area = 0;
  for (int i = 0; i + 1 < std::ssize(u); ++i) {
    const int cell = i / degree;
    const double width = (next_[layout.at(cell + 1)] - next_[layout.at(cell)]) / degree;
    const double shift = std::lerp(dx[cell], dx[cell + 1], (i % degree + 0.5) / degree);
    area += std::abs(width * 0.5 * (du[i] + du[i + 1]) - (u[i + 1] - u[i]) * shift);
  }
  // The area between the polygon and one through every second node. Linear interpolation misses a
  // quarter of it, and where that is large, accurate steps are wasted.
  double coarseness = 0;
  for (int node = 1; node < layout.cells && degree == 1; ++node) {
    const double behind = next_[layout.at(node)] - next_[layout.at(node - 1)];
    const double ahead = next_[layout.at(node + 1)] - next_[layout.at(node)];
    coarseness +=
        0.25 * std::abs((u[node + 1] - u[node]) * behind - (u[node] - u[node - 1]) * ahead);
  }
  const auto [lowest, highest] = std::minmax_element(u.begin(), u.end());
  // A solution that is flat in space takes its scale from its change in time.
  const double change = std::abs(*highest - *std::max_element(u_.values.begin(), u_.values.end()));
  const double spread = std::max(*highest - *lowest, least_spread * std::abs(*highest));
  const double range = spread < change ? layout.cells * change : spread;
  const double length = next_[layout.at(layout.cells)] - next_.front();
  return area > 0 ? area / (tolerance_ *
                            std::max(resolution_ * range * length, coarseness_share * coarseness))
                  : 0;
}

StepAdvice CoupledScheme::attempt(const Step &step) {
  time_ = step.time;
  next_time_ = step.time + step.size;
  measure_scales(y_, scales_);
  const bool is_weighted = weight_ || (automatic_step_ && is_rough());
  const double error =
      is_weighted ? checked_weighted_step(weight_.value_or(1), step.size) : sdirk_step(step.size);
  finish(next_);
  publish();
  const double accurate = step.size / std::pow(error, is_weighted ? 0.5 : 1.0 / method_.order);
  return {.preferred = accurate, .accurate = accurate};
}

} // namespace kinemesh::internal
