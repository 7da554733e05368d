#include "continuation.h"

#include <kinemesh/equation/bounds.h>
#include <kinemesh/formula/parts.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Where a formula in u first has no value, on the way from `start` to one side: the last number
/// before that. Nothing if there is no such place.
std::optional<double> end_of_range(const Evaluator &formula, double start, double sense) {
  const auto at = [&](double u) {
    double value = 0;
    formula.evaluate({.u = &u}, 1, std::array{&value});
    return value;
  };
  constexpr int octaves = 60;
  const double scale = start == 0 ? 1 : std::abs(start);
  double inside = start;
  double outside = start;
  for (int k = -octaves; !std::isnan(at(outside)); ++k) {
    if (k > octaves || std::isinf(at(outside)))
      return std::nullopt;
    inside = std::exchange(outside, start + sense * std::ldexp(scale, k));
  }
  if (Interval::between(inside, outside).contains(0) && std::isfinite(at(0)) &&
      std::isnan(at(sense * std::ldexp(scale, -octaves))))
    return 0;
  for (int k = 0; k < octaves; ++k) {
    const double middle = 0.5 * (inside + outside);
    (std::isfinite(at(middle)) ? inside : outside) = middle;
  }
  return inside;
}

Formula held(const Formula &part, double start) {
  if (!Encloser({part}).can_be_rough() || !std::isfinite(evaluate(part, {}, 0, start)))
    return part;
  const Evaluator evaluator({part});
  Formula u = Variable::u;
  if (const std::optional<double> least = end_of_range(evaluator, start, -1))
    u = Formula::call("max", {u, *least});
  if (const std::optional<double> most = end_of_range(evaluator, start, 1))
    u = Formula::call("min", {u, *most});
  return u.variable() ? part : part.substitute(Variable::u, u);
}

} // namespace

std::vector<Coefficient> hold_in_range(Component &u, const Domain &domain, double start_time) {
  Point middle{};
  for (int d = 0; d < max_dimension; ++d)
    middle[d] = 0.5 * (domain.box().lower[d] + domain.box().upper[d]);
  const double start = evaluate(domain.pull_back(u.initial.formula), middle, start_time);
  std::vector<Coefficient> typed;
  const auto guarded = [&](const Coefficient &term) {
    return replace_parts(
        term.formula, [](const Formula &part) { return part.depends_only_on(Variable::u); },
        [&](const Formula &part) { return held(part, start); });
  };
  const auto guard = [&](Coefficient &term) {
    if (const Formula formula = guarded(term); formula.identity() != term.formula.identity())
      typed.push_back(std::exchange(term, {term.name, formula}));
  };
  std::ranges::for_each(u.flux, guard);
  guard(u.diffusivity);
  guard(u.capacity);
  guard(u.source);
  for (BoundaryCondition &condition : u.boundary)
    condition.data.formula = guarded(condition.data);
  for (Coefficient &entry : u.anisotropy)
    entry.formula = guarded(entry);
  return typed;
}

void tame_below_zero(Component &u, const Domain &domain, Interval times) {
  if (u.source.formula.is_affine_in(Variable::u) || domain.geometry() != nullptr ||
      range_of_data(u, domain, times, &u.initial.formula).lower < 0 ||
      !Barriers(u, domain).holds(Side::lower, 0, times))
    return;
  const Formula value = Variable::u;
  const Formula decay =
      Formula::call("min", {u.source.slope().formula.substitute(Variable::u, 0), 0});
  const Formula is_negative = Formula::call("<", {value, 0});
  u.source.formula =
      Formula::call("if", {is_negative, u.source.formula.substitute(Variable::u, 0) + decay * value,
                           u.source.formula});
}

} // namespace kinemesh::internal
