#include <kinemesh/equation/bounds.h>
#include <kinemesh/formula/data_table.h>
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
  const Domain &domain = equation.domain;
  const auto watch = [&](const Coefficient &term, std::optional<Wall> wall) {
    if (term.depends_on(Variable::t))
      add({term.name, domain.pull_back(term.formula)}, region_of(domain, wall));
  };
  for (const Component &u : equation.components) {
    for (const auto &terms : {u.velocity, u.flux, u.conduction(), std::vector{u.source}})
      for (const Coefficient &term : terms)
        watch(term, {});
    for (const BoundaryCondition &condition : u.boundary)
      watch(condition.data, condition.wall);
  }
  if (equation.interior)
    watch(equation.interior->value(), {});
  for (int d = 0; d < equation.dimension && domain.moves(); ++d)
    add({equation.features.keys.at(Feature::moving_domain), domain.map().value()[d]},
        region_of(domain));
}

void Events::add(const Coefficient &term, const Region &region) {
  Formula formula = term.formula;
  for (int d = 0; d < max_dimension; ++d) // so that the data at the end of a line depend on t alone
    if (region.axes[d].width() == 0)
      formula = formula.substitute(coordinate(d), region.axes[d].lower);
  const auto is_of_time = [](const Formula &part) {
    return part.depends_on(Variable::t) && part.depends_only_on(Variable::t);
  };
  std::vector<Formula> rows = table_rows(formula);
  std::erase_if(rows, std::not_fn(is_of_time));
  Term found{term.name, region, Encloser(parts_of(formula, is_of_time)), Encloser(rows), {}};
  for (const Formula &part :
       parts_of(formula, [](const Formula &part) { return can_be_dormant(part); }))
    found.travelling.emplace_back(std::vector{part});
  if (found.in_time.can_be_rough() || !rows.empty() || !found.travelling.empty())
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
  std::array tests = {400, 400};
  const double row = first_switch(rows, {first, target + gap}, gap, tests[0]);
  const double switched =
      first_switch(in_time, {first, std::min(target, row) + gap}, gap, tests[1]);
  const double event = std::min(row, switched);
  double span = std::min(target, event - gap) - first;
  double longest = never;
  for (; span > shortest_limit * gap && !is_calm({first, first + span}); span /= 2)
    longest = span / 2;
  for (int k = 1; k <= 3 && longest < never; ++k)
    if (const double longer = span * (1 + std::ldexp(1, -k)); is_calm({first, first + longer}))
      longest = span = longer;

  const bool is_ahead = event - gap > time;
  return {is_ahead ? event - gap : never, is_ahead ? event + gap : never, longest,
          switched == never};
}

double Events::gap(double time, double target) const {
  return relative_gap * std::max({std::abs(time), std::abs(target), target - start_time_});
}

Events::Outlook Events::from(double time, double target) const {
  Outlook all{never, never, never, true};
  for (const Term &term : terms_) {
    const Outlook own = term.from(time, target, gap(time, target));
    all = {std::min(all.before, own.before), std::min(all.behind, own.behind),
           std::min(all.longest_step, own.longest_step),
           (own.before > all.behind || own.is_row) && (all.before > own.behind || all.is_row)};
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
    const Enclosure found = term.in_time(region);
    if ((switches_twice && (!first.is_row || found.is_rough())) ||
        (found.steepness > hopeless && time > start_time_))
      return term.name;
  }
  return std::nullopt;
}

} // namespace kinemesh::internal
