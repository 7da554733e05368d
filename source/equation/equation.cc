#include "continuation.h"

#include <kinemesh/equation/admissibility.h>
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
    "transport: c u_t + b . grad u + div F(u) = div(D(u) grad u) + S(u). stefan: melting "
    "and freezing. navier-stokes: incompressible flow. euler: gas dynamics. shallow-water. system: "
    "transport with Equation/Fields.");
const Key<std::vector<Formula>> velocity_key("Equation/Velocity", "0",
                                             readers::vector_formula(of_space_time),
                                             "b, with ';' between its components.");
const Key<std::vector<Formula>> flux_key("Equation/Flux", "0", readers::vector_formula(of_solution),
                                         "F, with ';' between its components. It may depend on u.");
/// One formula, or a whole tensor by rows.
std::vector<Formula> read_diffusivity(const Text &text, const Scope &scope) {
  const int dimension = scope.dimension();
  std::vector<Formula> entries;
  for (const Text &piece : text.empty() ? std::vector{text} : text.split(';'))
    entries.push_back(readers::formula(of_solution)(piece, scope));
  const int count = static_cast<int>(entries.size());
  if (count == 1 || count == dimension * dimension)
    return entries;
  if (count != dimension)
    text.refuse(
        dimension == 1
            ? "in one dimension this takes a single formula"
            : fmt::format("found {} formulas; give one, or {} for a diagonal tensor, or {} by rows",
                          count, dimension, dimension * dimension));
  std::vector<Formula> tensor(static_cast<std::size_t>(count) * count);
  for (int d = 0; d < dimension; ++d)
    tensor[d * dimension + d] = entries[d];
  return tensor;
}

const Key<std::vector<Formula>>
    diffusivity_key("Equation/Diffusivity", "0", read_diffusivity,
                    "D. It may depend on u. A tensor takes one formula for each direction, or all "
                    "its entries by rows, with ';' between them.");
const Key<Formula> capacity_key(
    "Equation/Capacity", "1",
    [](const Text &text, const Scope &scope) {
      Formula capacity = readers::formula(of_solution)(text, scope);
      if (capacity.depends_on(Variable::t))
        text.refuse("the capacity may depend on the position and on u, but not on t");
      if (capacity.constant().value_or(1) <= 0)
        text.refuse("must be positive");
      return capacity;
    },
    "c, which must be positive. It may depend on the position and on u.");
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

const Key<std::optional<double>> end_key("Time/End", "1", unless("steady", readers::real()),
                                         "The final time, or 'steady' for the steady state.");

std::optional<Coefficient> read_part(const Settings &settings, const SolutionKey &key,
                                     int component) {
  if (const auto formulas = settings[key])
    return Coefficient{key.path, (*formulas)[component]};
  return std::nullopt;
}

/// Splits a tensor into the mean of its diagonal, and the rest.
void take_tensor(const std::vector<Coefficient> &tensor, int dimension, Component &u) {
  Formula mean;
  for (int d = 0; d < dimension; ++d)
    mean = mean + tensor[d * dimension + d].formula;
  u.diffusivity.formula = mean = mean / dimension;
  u.anisotropy = tensor;
  for (int k = 0; k < std::ssize(tensor); ++k)
    u.anisotropy[k].formula =
        Formula::call("if", {Formula::call(">", {mean, 0}), tensor[k].formula / mean,
                             k % (dimension + 1) == 0 ? 1.0 : 0.0});
}

void repeat_terms(const Domain &domain, Component &u) {
  const auto repeat = [&](Coefficient &term) { term.formula = domain.repeated(term.formula); };
  for (std::vector<Coefficient> *const terms : {&u.velocity, &u.flux, &u.anisotropy})
    std::ranges::for_each(*terms, repeat);
  for (Coefficient *const term : {&u.diffusivity, &u.capacity, &u.source, &u.initial})
    repeat(*term);
  if (u.exact)
    repeat(*u.exact);
  for (BoundaryCondition &condition : u.boundary) {
    repeat(condition.data);
    condition.where = domain.repeated(condition.where);
  }
}

const EquationRegistration registration({.name = "transport",
                                         .noun = "a transport problem",
                                         .with_fields = "system",
                                         .read = [](const Settings &settings) {
                                           return std::make_unique<Equation>(settings);
                                         }});

} // namespace

const Quantity reported::front_error("front_error",
                                     {"front error", NumberStyle::scientific, 2, 20});

std::vector<Formula> gradient_of(const Formula &formula, int dimension) {
  std::vector<Formula> gradient(dimension);
  for (int d = 0; d < dimension; ++d)
    gradient[d] = formula.derivative(coordinate(d));
  return gradient;
}

std::vector<Formula> Component::total_flux(const Formula &u) const {
  const int dimension = static_cast<int>(flux.size());
  const auto at_u = [&](const Coefficient &term) {
    return term.formula.substitute(Variable::u, u);
  };
  const std::vector<Formula> gradient = gradient_of(u, dimension);
  std::vector<Formula> total;
  for (int d = 0; d < dimension; ++d) {
    Formula slope = anisotropy.empty() ? gradient[d] : 0;
    for (int a = 0; a < dimension && !anisotropy.empty(); ++a)
      slope = slope + at_u(anisotropy[d * dimension + a]) * gradient[a];
    total.push_back(at_u(flux[d]) - at_u(diffusivity) * slope);
  }
  return total;
}

Formula Component::residual(const Formula &u, const Domain &domain) const {
  Formula result = capacity.formula.substitute(Variable::u, u) * u.derivative(Variable::t);
  for (int d = 0; d < std::ssize(velocity); ++d)
    result = result + velocity[d].formula * u.derivative(coordinate(d));
  return result + domain.divergence(total_flux(u));
}

void Component::scale(const Formula &factor) {
  const auto multiply = [&](Coefficient &term) { term.formula = factor * term.formula; };
  std::ranges::for_each(velocity, multiply);
  std::ranges::for_each(flux, multiply);
  multiply(diffusivity);
  multiply(source);
  for (BoundaryCondition &condition : boundary)
    if (condition.kind == BoundaryKind::flux)
      multiply(condition.data);
}

Component Component::on_wall(const BoundaryCondition &condition) const {
  Component terms = *this;
  terms.source = condition.data;
  const bool is_given = condition.kind == BoundaryKind::flux;
  if (is_given)
    terms.diffusivity.formula = 1;
  for (std::vector<Coefficient> *const vector : {&terms.velocity, &terms.flux})
    for (Coefficient &term : *vector)
      term.formula = Formula::call("if", {is_given ? 0 : condition.where, term.formula, 0});
  for (std::size_t k = 0; k < anisotropy.size(); ++k)
    terms.anisotropy[k].formula =
        Formula::call("if", {condition.kind == BoundaryKind::derivative ? condition.where : 0,
                             anisotropy[k].formula, k % (flux.size() + 1) == 0 ? 1.0 : 0.0});
  return terms;
}

std::vector<Coefficient> Component::conduction() const {
  std::vector<Coefficient> terms = {diffusivity};
  terms.insert(terms.end(), anisotropy.begin(), anisotropy.end());
  return terms;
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
  return settings.equation_type().read(settings);
}

Equation::Equation(const Settings &settings, const Defaults &defaults)
    : type(&settings.equation_type()), unknowns(settings.scope().unknowns()),
      dimension(settings.dimension()), domain(settings), start_time(settings[start_key]),
      end_time(settings[end_key]), interior(InteriorCondition::read(settings, domain)),
      source_is_manufactured(!settings[source_key]), features(domain.features()) {
  for (const EquationType &other : EquationType::all())
    if (&other != type && !other.section.empty())
      settings.refuse_if_changed(keys_in(other.section),
                                 "this needs Equation/Type = " + other.name);
  if (unknowns.is_system) { // which reads its own terms
    if (is_steady())
      settings.text(end_key.path)
          .refuse(type->noun + " is solved in time only; give a late final time");
    check_times(settings);
    return;
  }
  for (int number = 0; number < unknowns.components; ++number)
    components.push_back(read_terms(settings, number, defaults));
  for (Coefficient &entry : tensor)
    entry.formula = domain.repeated(entry.formula);
  simplify_capacity();
  find_features();
  if (interior)
    features.require(features_of_terms(), settings, InteriorCondition::key(),
                     "remove one of the two");
  check_times(settings);
  if (components.size() == 1)
    restricted_terms = hold_in_range(components.front(), domain, start_time);
  if (components.size() == 1 && !interior && type->section.empty())
    tame_below_zero(components.front(), domain, times());
  has_moving_boundary = has_free_end();
  if (!components.front().diffusivity.is_zero())
    views.front().contours = {0, even_levels};
}

Component Equation::read_terms(const Settings &settings, int number, const Defaults &defaults) {
  Component u;
  u.exact = read_part(settings, exact_key, number);
  if (source_is_manufactured && !u.exact)
    settings.text(source_key.path).refuse("a manufactured source needs Equation/Exact solution");
  u.velocity = named(velocity_key.path, settings[velocity_key]);
  u.flux = named(flux_key.path, settings[flux_key]);
  const std::vector<Formula> entries = settings[diffusivity_key];
  u.diffusivity = {diffusivity_key.path, entries.front()};
  if (entries.size() > 1)
    take_tensor(tensor = named(diffusivity_key.path, entries), dimension, u);
  else if (u.diffusivity.formula.constant().value_or(0) < 0)
    settings.text(diffusivity_key.path)
        .refuse("must not be negative: backward diffusion is ill-posed");
  u.capacity = {capacity_key.path, settings[capacity_key]};
  u.source = source_is_manufactured ? Coefficient{"the source manufactured from " + exact_key.path,
                                                  u.residual(u.exact->formula, domain)}
                                    : read_part(settings, source_key, number).value();
  u.initial =
      read_part(settings, initial_key, number)
          .value_or(u.exact.value_or(Coefficient{initial_key.path, defaults.initial_value}));
  u.boundary = read_boundary(settings, domain, u, number, defaults.wall);
  repeat_terms(domain, u);
  return u;
}

// A steady state knows its capacity only through the enthalpy that it keeps.
void Equation::simplify_capacity() {
  Component &u = components.front();
  capacity_scale = u.capacity.formula.constant().value_or(1);
  u.scale(1 / capacity_scale);
  if (u.capacity.formula.constant() || (is_steady() && !may_keep_mass()))
    u.capacity.formula = 1;
}

void Equation::find_features() {
  const Component &u = components.front();
  if (!u.capacity.formula.constant())
    features.keys[Feature::capacity] = capacity_key.path;
  if (!tensor.empty())
    features.keys[Feature::tensor] = diffusivity_key.path;
  for (const BoundaryCondition &condition : u.boundary) {
    if (condition.kind == BoundaryKind::flux)
      features.keys[Feature::flux_wall] = condition.key;
    if (!condition.data.formula.is_affine_in(Variable::u))
      features.keys[Feature::nonlinear_wall] = condition.key;
    if (!condition.is_whole())
      features.keys[Feature::divided_wall] = condition.key;
  }
}

void Equation::check(const Settings &settings) const {
  Admissibility(*this).refuse_at_start(settings);
}

Equation Equation::planar() const {
  Equation weighted = *this;
  weighted.components.front().scale(domain.chart().weight(Formula(Variable::x)));
  return weighted;
}

// Without levels, any will do to show how a term varies in space and time.
Formula Equation::seen_by(int field, Formula term, std::span<const double> levels) const {
  if (!unknowns.is_system)
    return term;
  for (int other = 0; other < std::ssize(field_names()); ++other) {
    for (int d = 0; d < dimension; ++d)
      term = term.substitute(of_field(other, first_derivative(d)), 0);
    if (other != field)
      term = term.substitute(of_field(other, Variable::u),
                             levels.empty() ? 1.0 / (other + 2) : levels[other]);
  }
  return field > 0 ? term.substitute(of_field(field, Variable::u), Variable::u) : term;
}

Equation Equation::alone(int field, std::span<const double> levels) const {
  Equation scalar = *this;
  scalar.unknowns = {{field_names()[field]}};
  scalar.components = {components[field]};
  Component &u = scalar.components.front();
  const auto isolate = [&](Coefficient &term) {
    term.formula = seen_by(field, term.formula, levels);
  };
  std::ranges::for_each(u.velocity, isolate);
  std::ranges::for_each(u.flux, isolate);
  for (Coefficient *const term : {&u.diffusivity, &u.capacity, &u.source})
    isolate(*term);
  for (BoundaryCondition &condition : u.boundary)
    isolate(condition.data);
  return scalar;
}

void Equation::refuse_transport_keys(const Settings &settings, const std::string &message) {
  settings.refuse_if_changed(
      {velocity_key.path, flux_key.path, diffusivity_key.path, capacity_key.path}, message);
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
    for (const auto &terms :
         {component.local_terms(), component.velocity, component.flux, component.conduction()})
      all.insert(all.end(), terms.begin(), terms.end());
  if (interior)
    all.push_back(interior->value());
  for (int d = 0; d < dimension && domain.moves(); ++d)
    all.push_back({features.keys.at(Feature::moving_domain), domain.map().value()[d]});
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
