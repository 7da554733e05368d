#include <kinemesh/grid/loops.h>
#include <kinemesh/line/scheme.h>
#include <kinemesh/time/first_step.h>
#include <kinemesh/time/step_control.h>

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

const Scheme::Context &checked(const Scheme::Context &context) {
  const Equation &equation = context.equation;
  if (equation.dimension != 1 || equation.domain.is_curved() || equation.is_steady() ||
      equation.interior)
    context.settings.text(scheme_key.path)
        .refuse("this scheme solves problems in time on an interval, without a map or an interior "
                "condition; use fd or fe");
  return context;
}

} // namespace

const Key<std::optional<double>>
    weight_key("Time/Weight", "auto", readers::unless("auto", readers::real(0, 1)),
               "For dynamic-adaptation and conservation: the weight sigma of the new time level; 0 "
               "is explicit, 0.5 Crank-Nicolson, 1 implicit. auto chooses among L-stable methods.");

LineScheme::LineScheme(const Context &context, int degree, int per_node, int bandwidth,
                       const Tableau &method)
    : layout{checked(context).mesh.block.cells()[0], per_node, bandwidth}, terms(context.equation),
      equation_(context.equation), mesh_(context.mesh), weight_(context.settings[weight_key]),
      automatic_step_(!context.settings[step_key]), tolerance_(context.settings[tolerance_key]),
      method_(automatic_step_ && !weight_ ? method : sdirk2),
      stepper_(automatic_step_ ? RungeKutta::Estimate::embedded : RungeKutta::Estimate::none),
      resolution_(std::max(method_.order > 2 ? least_fourth_order_error : least_error,
                           allowed_error * std::pow(layout.cells, -degree - 1))),
      newton_(layout), algebraic_(layout.size()), y_(layout.size()), scales_(y_),
      u_("u", degree, context.mesh.block.subdivided(degree)), next_u_(u_), next_mesh_(mesh_.block) {
  unknown_count_ = u_.support.size();
  for (const BoundaryCondition &condition : equation_.scalar().boundary)
    if (condition.kind == BoundaryKind::free)
      free_ends_.push_back(mesh_.block.wall_range(condition.wall));
}

Solution LineScheme::solution(Which which) const {
  return {which == Which::accepted ? mesh_ : next_mesh_,
          {which == Which::accepted ? &u_ : &next_u_, 1},
          1,
          free_ends_,
          labels};
}

void LineScheme::positions(const Array &y, Array &x) const {
  x.resize(layout.cells + 1);
  for (int node = 0; node <= layout.cells; ++node)
    x[node] = y[layout.at(node)];
}

void LineScheme::content(double, const Array &y, Array &result) {
  result = y;
  append_content(y, result);
}

void LineScheme::publish() {
  show(next_time_, next_, next_u_.values);
  for (int node = 0; node <= layout.cells; ++node)
    next_mesh_.x[0][next_mesh_.block.offset({node})] = next_[layout.at(node)];
}

void LineScheme::set_rate(const Array &y, const Array &known, double inverse_step) {
  content(1, y, rate_);
  simd_for(0, std::ssize(rate_),
           [inverse_step, rate = rate_.data(), known = known.data()](Offset i) {
             rate[i] = inverse_step * (rate[i] - known[i]);
           });
}

auto LineScheme::equations_of(const Stage &stage) {
  return [this, stage](const Array &y, Array &result) {
    set_rate(y, *stage.known, stage.inverse_step);
    residual(stage.time, y, rate_, result);
  };
}

// An extrapolated guess is held back where it would crush a cell. Later stages share the first
// one's matrix.
void LineScheme::solve(const Stage &stage, Array &y) {
  if (stage.nearest != nullptr) {
    Array onwards = std::exchange(y, *stage.nearest);
    add(onwards, -1, y);
    add(y, newton_.safe_share(y, onwards), onwards);
  }
  newton_.solve(y, scales_, equations_of(stage),
                stage.nearest == nullptr ? Jacobian::fresh : Jacobian::held);
}

double LineScheme::start(double time) {
  for (int node = 0; node <= layout.cells; ++node)
    y_[layout.at(node)] = mesh_.x[0][mesh_.block.offset({node})];
  initialise(time, y_, algebraic_);
  time_ = next_time_ = time;
  next_ = y_;
  publish();
  const double first_step = first_step_for(equation_, mesh_, next_u_, time);

  // The data meet the condition at a free end only approximately, and no step could be short enough
  // to resolve the jump that mends this.
  const bool constrained_end = algebraic_.front() || algebraic_[layout.at(layout.cells)];
  if (constrained_end && std::isfinite(first_step)) {
    Array known;
    content(0, y_, known);
    measure_scales(y_, scales_);
    solve({time, 1, 1 / (settling_step * first_step), &known}, next_);
    publish();
  }
  y_ = next_;
  u_.values = next_u_.values;
  return first_step;
}

void LineScheme::accept() {
  y_ = next_;
  time_ = next_time_;
  u_.values.swap(next_u_.values);
}

void LineScheme::weighted_step(double sigma, double time, double step, Array &y) {
  const Array old = y;
  Array known;
  content(0, old, known);
  if (sigma == 1)
    return solve({time + step, 1, 1 / step, &known}, y);
  Array old_result(y.size());
  newton_.solve(y, scales_, [&](const Array &guess, Array &result) {
    set_rate(guess, known, 1 / step);
    residual(time + step, guess, rate_, result);
    residual(time, old, rate_, old_result);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = algebraic_[i] ? result[i] : sigma * result[i] + (1 - sigma) * old_result[i];
  });
}

// The difference from the trapezoidal rule, by one Newton update towards that.
double LineScheme::euler_error(double step) {
  Array known;
  content(0, y_, known);
  Array disturbed = next_;
  add(disturbed, 1, newton_.correction(next_, [&](const Array &y, Array &result) {
    set_rate(y, known, 1 / step);
    residual(time_, y_, rate_, result);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = algebraic_[i] ? 0 : result[i] / 2;
  }));
  return relative_error(time_ + step, {{1, &disturbed}, {-1, &next_}});
}

double LineScheme::checked_weighted_step(double sigma, double step) {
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

double LineScheme::runge_kutta_step(const Step &step) {
  stepper_.attempt(method_, *this, step, y_, next_);
  if (!automatic_step_)
    return 0;
  Array disturbed = next_;
  add(disturbed, 1, newton_.correction(next_, equations_of(stepper_.disturbed_stage())));
  return relative_error(step.time_at(1), {{1, &disturbed}, {-1, &next_}});
}

// The error of the graph of u, as an area. A node that slides along the graph makes none, and the
// fast motions of tiny cells inside a shock count for as little as they matter.
double LineScheme::relative_error(double time,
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
  const auto [lowest, highest] = std::ranges::minmax_element(u);
  // A solution that is flat in space takes its scale from its change in time.
  const double change = std::abs(*highest - std::ranges::max(u_.values));
  const double spread = std::max(*highest - *lowest, least_spread * std::abs(*highest));
  const double range = spread < change ? layout.cells * change : spread;
  const double length = next_[layout.at(layout.cells)] - next_.front();
  return area > 0 ? area / (tolerance_ *
                            std::max(resolution_ * range * length, coarseness_share * coarseness))
                  : 0;
}

StepAdvice LineScheme::attempt(const Step &step) {
  time_ = step.time;
  next_time_ = step.time + step.size;
  measure_scales(y_, scales_);
  const bool is_weighted = weight_ || (automatic_step_ && is_rough());
  const double error =
      is_weighted ? checked_weighted_step(weight_.value_or(1), step.size) : runge_kutta_step(step);
  finish(next_);
  publish();
  return StepAdvice().with(step.size, {error, is_weighted ? 2.0 : method_.order});
}

} // namespace kinemesh::internal
