#include "continuation.h"

#include <kinemesh/equation/equation.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

using readers::unless;
constexpr Dependence of_space_time = Dependence::space_time;
constexpr Dependence of_solution = Dependence::space_time_solution;

const Key<EquationType> type_key(
    equation_type_path, "transport",
    [](const Text &text, const Scope &) { return EquationType::named(text); },
    "transport: u_t + b . grad u + div F(u) = div(D(u) grad u) + S(u). stefan: melting "
    "and freezing. navier-stokes: incompressible flow.");
const Key<std::vector<Formula>> velocity_key("Equation/Velocity", "0",
                                             readers::vector_formula(of_space_time),
                                             "b, with ';' between its components.");
const Key<std::vector<Formula>> flux_key("Equation/Flux", "0", readers::vector_formula(of_solution),
                                         "F, with ';' between its components. It may depend on u.");
const Key<Formula> diffusivity_key("Equation/Diffusivity", "0", readers::formula(of_solution),
                                   "D. It may depend on u.");
using SolutionKey = Key<std::optional<std::vector<Formula>>>;

const SolutionKey source_key("Equation/Source", "0",
                             unless("manufactured", readers::solution_formula(of_solution)),
                             "S, which may depend on u; in a flow the body force. 'manufactured' "
                             "derives it from the exact solution.");
const SolutionKey initial_key(
    "Equation/Initial value", "", unless("", readers::solution_formula(of_space_time)),
    "u at the start. If left empty: the exact solution, or else 0 or the melting point.");
const SolutionKey exact_key("Equation/Exact solution", "",
                            unless("", readers::solution_formula(of_space_time)),
                            "Optional. Errors are measured against it.");

const Key<double> start_key("Time/Start", "0", readers::real(), "The time of the initial value.");
const Key<std::optional<double>> end_key("Time/End", "1", unless("steady", readers::real()),
                                         "The final time, or 'steady' for the steady state.");

std::optional<Coefficient> read_part(const Settings &settings, const SolutionKey &key,
                                     int component) {
  if (const auto formulas = settings[key])
    return Coefficient{key.path, (*formulas)[component]};
  return std::nullopt;
}

Component read_terms(const Settings &settings, const Domain &domain, int number,
                     const Equation::Defaults &defaults) {
  const std::optional<Coefficient> exact = read_part(settings, exact_key, number);
  if (!settings[source_key] && !exact)
    settings.text(source_key.path).refuse("a manufactured source needs Equation/Exact solution");
  Component component{
      exact,
      named(velocity_key.path, settings[velocity_key]),
      named(flux_key.path, settings[flux_key]),
      {diffusivity_key.path, settings[diffusivity_key]},
      read_part(settings, source_key, number)
          .value_or(Coefficient{"the source manufactured from " + exact_key.path, 0}),
      read_part(settings, initial_key, number)
          .value_or(exact.value_or(Coefficient{initial_key.path, defaults.initial_value})),
      read_boundary(settings, domain, exact, number, defaults.wall)};
  if (component.diffusivity.formula.constant().value_or(0) < 0)
    settings.text(diffusivity_key.path)
        .refuse("must not be negative: backward diffusion is ill-posed");
  if (!settings[source_key])
    component.source.formula = component.residual(exact->formula);
  return component;
}

const EquationRegistration registration({.name = "transport",
                                         .noun = "a transport problem",
                                         .read = [](const Settings &settings) {
                                           return std::make_unique<Equation>(settings);
                                         }});

} // namespace

const Quantity reported::front_error("front_error",
                                     {"front error", NumberStyle::scientific, 2, 20});

Formula Component::residual(const Formula &u) const {
  const Formula conductivity = diffusivity.formula.substitute(Variable::u, u);
  Formula result = u.derivative(Variable::t);
  for (int d = 0; d < std::ssize(velocity); ++d) {
    const Formula slope = u.derivative(coordinate(d));
    const Formula total = flux[d].formula.substitute(Variable::u, u) - conductivity * slope;
    result = result + velocity[d].formula * slope + total.derivative(coordinate(d));
  }
  return result;
}

Coefficient Component::forward_diffusivity() const {
  return {diffusivity.name, Formula::call("max", {diffusivity.formula, 0})};
}

std::vector<Coefficient> Component::local_terms() const {
  std::vector<Coefficient> terms = {source};
  for (const BoundaryCondition &condition : boundary)
    terms.push_back(condition.data);
  return terms;
}

std::unique_ptr<const Equation> read_equation(const Settings &settings) {
  return settings[type_key].read(settings);
}

Equation::Equation(const Settings &settings, const Defaults &defaults)
    : type(&settings.equation_type()), dimension(settings.dimension()), domain(settings),
      start_time(settings[start_key]), end_time(settings[end_key]),
      interior(InteriorCondition::read(settings, domain)),
      source_is_manufactured(!settings[source_key]) {
  for (int number = 0; number < type->unknowns.components; ++number)
    components.push_back(read_terms(settings, domain, number, defaults));
  for (const EquationType &other : EquationType::all())
    if (&other != type && !other.section.empty())
      settings.refuse_if_changed(keys_in(other.section),
                                 "this needs Equation/Type = " + other.name);
  check_times(settings);
  if (components.size() == 1)
    restricted_terms = hold_in_range(components.front(), domain, start_time);
  if (components.size() == 1 && !interior && type->section.empty())
    tame_below_zero(components.front(), domain, times());
  has_moving_boundary = has_free_end();
  if (!components.front().diffusivity.is_zero())
    views.front().contours = {0, even_levels};
}

void Equation::refuse_transport_keys(const Settings &settings, const std::string &message) {
  settings.refuse_if_changed({velocity_key.path, flux_key.path, diffusivity_key.path}, message);
}

void Equation::check_times(const Settings &settings) const {
  const Text end = settings.text(end_key.path);
  if (end_time) {
    if (*end_time <= start_time)
      (settings.is_set(end_key.path) ? end : settings.text(start_key.path))
          .refuse(
              fmt::format("the run goes from t = {} to {}; Time/End must be later than Time/Start",
                          start_time, *end_time));
    return;
  }
  if (!has_dirichlet_data() && !any_depends_on(components.front().local_terms(), Variable::u) &&
      (components.size() > 1 || !settings[initial_key]))
    end.refuse("these data do not fix a steady state: give a dirichlet or robin condition on some "
               "wall, or an initial value whose mass is to be kept, or run to a finite time");
  for (const Coefficient &data : all_data())
    if (data.depends_on(Variable::t))
      end.refuse(fmt::format("a steady state needs data that do not change, but {} depends on t",
                             data.name));
}

bool Equation::has_free_end() const {
  return std::ranges::count(components.front().boundary, BoundaryKind::free,
                            &BoundaryCondition::kind) > 0;
}

bool Equation::has_dirichlet_data() const {
  return interior || std::ranges::count(components.front().boundary, BoundaryKind::value,
                                        &BoundaryCondition::kind) > 0;
}

// A Robin condition closes a wall if it cancels the convection through it.
bool Equation::may_keep_mass() const {
  const Component &u = components.front();
  return has_comparison_principle && !has_dirichlet_data() && !u.source.depends_on(Variable::u) &&
         (u.has_convection() || !any_depends_on(u.local_terms(), Variable::u));
}

std::vector<Coefficient> Equation::all_data() const {
  std::vector<Coefficient> all;
  for (const Component &component : components)
    for (const auto &terms : {component.local_terms(), component.velocity, component.flux,
                              std::vector{component.diffusivity}})
      all.insert(all.end(), terms.begin(), terms.end());
  if (interior)
    all.push_back(interior->value());
  return all;
}

std::vector<Observable> Equation::observables() const {
  std::vector<Observable> all;
  for (const std::string &name : field_names())
    all.push_back({name, Observable::Needs::point,
                   [name](const Solution &solution, const Point &point, double) {
                     const double value = solution
                                              .sample(solution.field(name), {&point, 1},
                                                      Outside::nan_unless_near_curve)
                                              .front();
                     return std::isnan(value) ? std::nullopt : std::optional(value);
                   }});
  return all;
}

Array even_levels(double lowest, double highest) {
  constexpr int count = 10;
  constexpr double least_contrast = 1e-5; // single precision cannot show lines in a narrower range
  Array levels;
  for (int k = 0; k < count && highest - lowest > least_contrast * std::abs(highest); ++k)
    levels.push_back(std::lerp(lowest, highest, (k + 0.5) / count));
  return levels;
}

} // namespace kinemesh::internal
