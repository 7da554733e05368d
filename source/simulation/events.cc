#include <kinemesh/equation/bounds.h>
#include <kinemesh/formula/operations.h>
#include <kinemesh/formula/parts.h>
#include <kinemesh/simulation/events.h>

#include <set>

namespace kinemesh::internal {
namespace {

constexpr double never = std::numeric_limits<double>::infinity();

/// Relative to the times: a switch is located to this, which is well above rounding.
constexpr double relative_gap = 1e-14;
/// In such gaps. Data that are singular at some time must not hold the steps there.
constexpr double shortest_limit = 1e4;

/// A function whose range is below the first is dormant, and above the second awake.
constexpr double dormant = 1e-6;
constexpr double awake = 1e-4;

bool can_be_dormant(const Formula &part) {
  static const std::set<std::string_view> names = {"exp", "tanh", "sech", "erf", "erfc",
                                                   "<",   "<=",   ">",    ">=",  "&&"};
  return part.operation() != nullptr && names.contains(part.operation()->name) &&
         part.depends_on(Variable::t) && part.depends_on_position() &&
         !part.depends_on(Variable::u);
}

/// The earliest, by halving. `tests` ends the search for one that the ranges can never decide.
double first_switch(const Encloser &parts, const Interval &times, double gap, int &tests) {
  Region region;
  region.t() = times;
  if (const Enclosure found = parts(region); (!found.jumps && !found.kinks) || --tests < 0)
    return never;
  if (times.width() < 0.5 * gap)
    return times.middle();
  const double early = first_switch(parts, {times.lower, times.middle()}, gap, tests);
  return early < never ? early : first_switch(parts, {times.middle(), times.upper}, gap, tests);
}

} // namespace

Events::Events(const Equation &equation) : start_time_(equation.start_time) {
  for (const Component &u : equation.components) {
    for (const auto &terms : {u.velocity, u.flux, std::vector{u.diffusivity, u.source}})
      for (const Coefficient &term : terms)
        add(term, equation.domain, {});
    for (const BoundaryCondition &condition : u.boundary)
      add(condition.data, equation.domain, condition.wall);
  }
  if (equation.interior)
    add(equation.interior->value(), equation.domain, {});
}

void Events::add(const Coefficient &term, const Domain &domain, std::optional<Wall> wall) {
  if (!term.depends_on(Variable::t))
    return;
  const Region region = region_of(domain, wall);
  Formula formula = domain.pull_back(term.formula);
  for (int d = 0; d < max_dimension; ++d) // so that the data at the end of a line depend on t alone
    if (region.axes[d].width() == 0)
      formula = formula.substitute(coordinate(d), region.axes[d].lower);
  Term found{term.name,
             region,
             Encloser(parts_of(
                 formula, [](const Formula &part) { return part.depends_only_on(Variable::t); })),
             {}};
  for (const Formula &part :
       parts_of(formula, [](const Formula &part) { return can_be_dormant(part); }))
    found.travelling.emplace_back(std::vector{part});
  if (found.in_time.can_be_rough() || !found.travelling.empty())
    terms_.push_back(std::move(found));
}

bool Events::Term::is_calm(const Interval &times) const {
  Region at_first = region;
  Region throughout = region;
  at_first.t() = {times.lower, times.lower};
  throughout.t() = times;
  return !in_time(throughout).is_steep() &&
         std::ranges::none_of(travelling, [&](const Encloser &part) {
           return part(at_first).range.width() < dormant && part(throughout).range.width() > awake;
         });
}

Events::Outlook Events::Term::from(double time, double target, double gap) const {
  const double first = time + gap;
  if (!(target > first))
    return {never, never, never};
  int tests = 400;
  const double event = first_switch(in_time, {first, target + gap}, gap, tests);
  double span = std::min(target, event - gap) - first;
  double longest = never;
  for (; span > shortest_limit * gap && !is_calm({first, first + span}); span /= 2)
    longest = span / 2;
  for (int k = 1; k <= 3 && longest < never; ++k)
    if (const double longer = span * (1 + std::ldexp(1, -k)); is_calm({first, first + longer}))
      longest = span = longer;

  const bool is_ahead = event - gap > time;
  return {is_ahead ? event - gap : never, is_ahead ? event + gap : never, longest};
}

double Events::gap(double time, double target) const {
  return relative_gap * std::max({std::abs(time), std::abs(target), target - start_time_});
}

Events::Outlook Events::from(double time, double target) const {
  Outlook all{never, never, never};
  for (const Term &term : terms_) {
    const Outlook own = term.from(time, target, gap(time, target));
    all = {std::min(all.before, own.before), std::min(all.behind, own.behind),
           std::min(all.longest_step, own.longest_step)};
  }
  return all;
}

// One switch in a step costs only accuracy, and so does a change that lasts.
std::optional<std::string> Events::passed_over(double time, double step) const {
  const double end = time + step;
  for (const Term &term : terms_) {
    const Outlook first = term.from(time, end, gap(time, end));
    const bool switches_twice =
        first.behind < end && term.from(first.behind, end, gap(time, end)).behind < end;
    Region region;
    region.t() = {time, end};
    constexpr double hopeless = 10;
    if (switches_twice || (term.in_time(region).steepness > hopeless && time > start_time_))
      return term.name;
  }
  return std::nullopt;
}

} // namespace kinemesh::internal
