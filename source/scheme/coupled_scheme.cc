#include <kinemesh/scheme/coupled_scheme.h>
#include <kinemesh/scheme/error_control.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

const Key<std::optional<double>>
    weight_key("Time/Weight", "auto", readers::unless("auto", readers::real(0, 1)),
               "For dynamic-adaptation and conservation: the weight sigma of the new time level; 0 "
               "is explicit, 0.5 "
               "Crank-Nicolson, 1 implicit. auto is an L-stable method of second order.");

/// A step may bend the graph of u by this times h^(degree + 1), in the mean and relative to its
/// range, but need not go below the second figure.
constexpr double allowed_bend = 0.3;
constexpr double least_bend = 5e-7;

/// Where it is larger, the bend may be this part of the mesh's own coarseness.
constexpr double coarseness_share = 0.05;

/// Relative to the first step: one so short that it only makes the algebraic equations hold.
constexpr double settling_step = 1e-6;

} // namespace

CoupledScheme::CoupledScheme(const Context &context, int degree, int per_node, int bandwidth)
    : layout{context.block.cells()[0], per_node, bandwidth}, equation(context.problem),
      problem_(context.problem), weight_(context.settings[weight_key]),
      automatic_step_(!context.settings[step_key]), tolerance_(context.settings[tolerance_key]),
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

/// Solves R(time, y, (C(y) - known) / span) = 0.
void CoupledScheme::solve_implicit(double time, double span, const Array &known, Array &y) {
  newton_.solve(y, scales_, [&](const Array &guess, Array &result) {
    content(guess, rate_);
    for (std::size_t i = 0; i < rate_.size(); ++i)
      rate_[i] = (rate_[i] - known[i]) / span;
    residual(time, guess, rate_, result);
  });
}

void CoupledScheme::weighted_step(double time, double step, Array &y) {
  const double sigma = weight_.value();
  const Array old = y;
  Array known;
  content(old, known);
  if (sigma == 1)
    return solve_implicit(time + step, step, known, y);
  Array old_result(y.size());
  newton_.solve(y, scales_, [&](const Array &guess, Array &result) {
    content(guess, rate_);
    for (std::size_t i = 0; i < rate_.size(); ++i)
      rate_[i] = (rate_[i] - known[i]) / step;
    residual(time + step, guess, rate_, result);
    residual(time, old, rate_, old_result);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = algebraic_[i] ? result[i] : sigma * result[i] + (1 - sigma) * old_result[i];
  });
}

double CoupledScheme::checked_weighted_step(double step) {
  next_ = y_;
  weighted_step(time_, step, next_);
  if (!automatic_step_)
    return 0;
  Array in_halves = y_;
  weighted_step(time_, step / 2, in_halves);
  weighted_step(time_ + step / 2, step / 2, in_halves);
  return relative_error(time_ + step, {{2, &next_}, {-2, &in_halves}});
}

double CoupledScheme::sdirk_step(double step) {
  constexpr double g = sdirk_gamma;
  Array known;
  content(y_, known);
  Array inner = y_;
  solve_implicit(time_ + g * step, g * step, known, inner);

  Array inner_content;
  content(inner, inner_content);
  for (std::size_t i = 0; i < known.size(); ++i)
    known[i] += (1 - g) / g * (inner_content[i] - known[i]);
  Array onwards(y_.size());
  for (std::size_t i = 0; i < y_.size(); ++i)
    onwards[i] = (1 - g) / g * (inner[i] - y_[i]);
  const double share = newton_.safe_share(inner, onwards);
  for (std::size_t i = 0; i < y_.size(); ++i)
    next_[i] = inner[i] + share * onwards[i];
  solve_implicit(time_ + step, g * step, known, next_);

  constexpr double scale = 1 / (1 - 2 * g); // makes this dt^2 y'' / 2
  return relative_error(time_ + step,
                        {{scale, &next_}, {-scale / g, &inner}, {scale * (1 / g - 1), &y_}});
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
  const double spread = std::max(*highest - *lowest, least_bend * std::abs(*highest));
  const double range = spread < change ? layout.cells * change : spread;
  const double length = next_[layout.at(layout.cells)] - next_.front();
  const double resolution =
      std::max(least_bend, allowed_bend * std::pow(layout.cells, -degree - 1));
  return area > 0 ? area / (tolerance_ *
                            std::max(resolution * range * length, coarseness_share * coarseness))
                  : 0;
}

StepAdvice CoupledScheme::attempt(const Step &step) {
  time_ = step.time;
  next_time_ = step.time + step.size;
  measure_scales(y_, scales_);
  const double error = weight_ ? checked_weighted_step(step.size) : sdirk_step(step.size);
  finish(next_);
  publish();
  const double accurate = step.size / std::sqrt(error);
  return {.preferred = accurate, .accurate = accurate};
}

} // namespace kinemesh::internal
