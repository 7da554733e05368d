#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/limiter.h>
#include <kinemesh/simulation/state_checks.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to its largest value, a diffusivity may dip this far below zero: by rounding, or by an
/// overshoot of u if it depends on that.
constexpr double rounding_dip = 1e-12;
constexpr double overshoot_dip = 0.2;

auto magnitude(const Field &u) {
  return [values = u.values.data()](Offset i) { return std::abs(values[i]); };
}

} // namespace
std::string peak_place(const Mesh &mesh, const Field &u) {
  const Offset point = position_of_maximum(u.support, u.support.node_range(), magnitude(u));
  const Index peak = u.support.index(point);
  return mesh.describe_worst(
      mesh.block.offset({peak[0] / u.degree, peak[1] / u.degree, peak[2] / u.degree}),
      magnitude(u)(point));
}

StateChecks::StateChecks(const Equation &equation, const Block &block)
    : admissibility_(equation), diffusivity_name_(equation.components.front().diffusivity.name) {
  // A system's schemes check its terms themselves.
  if (!equation.unknowns.is_system && !equation.components.front().diffusivity.formula.constant())
    diffusivity_.emplace(std::vector{equation.components.front().diffusivity}, equation.dimension);
  for (const Coefficient &term : equation.restricted_terms)
    restricted_terms_.emplace_back(std::vector{term}, equation.dimension);
  if (diffusivity_ || !restricted_terms_.empty() || admissibility_.varies())
    u_ = values_ = block.make_array();
}

void StateChecks::check(const Solution &solution, const Interval &found, const Interval &bounds) {
  const Mesh &mesh = solution.mesh;
  const Field &u = solution.fields.front();
  if (!std::isfinite(found.width()))
    throw NumericalError("the solution is not finite near " + peak_place(mesh, u));
  if (u_.empty())
    return;

  const Block &block = mesh.block;
  u.copy_to_nodes(block, u_);
  clip(bounds, u_);
  for (const CoefficientEvaluator &term : restricted_terms_)
    term.evaluate(mesh, block.node_range(), solution.time, u_.data(), std::array{values_.data()});
  if (admissibility_.varies())
    admissibility_.check(mesh, u_, solution.time);
  if (!diffusivity_)
    return;

  diffusivity_->evaluate(mesh, block.node_range(), solution.time, u_.data(),
                         std::array{values_.data()});
  const double least = minimum(block, block.node_range(), entries(values_));
  const double dip = diffusivity_->depends_on(Variable::u) ? overshoot_dip : rounding_dip;
  if (least >= -dip * std::abs(maximum(block, block.node_range(), entries(values_))))
    return;
  const Offset worst =
      position_of_maximum(block, block.node_range(), [&](Offset i) { return -values_[i]; });
  throw NumericalError(fmt::format("{} is negative, {:.3g}, at {}; backward diffusion is ill-posed",
                                   diffusivity_name_, least,
                                   mesh.describe_worst(worst, -values_[worst])));
}

double largest_magnitude(const Field &u) {
  return maximum(u.support, u.support.node_range(), magnitude(u));
}

std::string describe_peak(const Mesh &mesh, const Field &u) {
  const double peak = largest_magnitude(u);
  return fmt::format("|{}| is largest, {:.3g}, at {}", u.name, peak, peak_place(mesh, u));
}

} // namespace kinemesh::internal
