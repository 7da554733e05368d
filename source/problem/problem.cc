#include <kinemesh/problem/problem.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace kinemesh::internal {
namespace {

using readers::unless;
constexpr Dependence of_space_time = Dependence::space_time;
constexpr Dependence of_solution = Dependence::space_time_solution;

enum class EquationType { transport, stefan, flow };

const Key<EquationType>
    type_key(equation_type_path, "transport",
             readers::choice<EquationType>({{"transport", EquationType::transport},
                                            {"stefan", EquationType::stefan},
                                            {flow_equation, EquationType::flow}}),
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

std::optional<Coefficient> read_component(const Settings &settings, const SolutionKey &key,
                                          int component = 0) {
  if (const auto formulas = settings[key])
    return Coefficient{key.path, (*formulas)[component]};
  return std::nullopt;
}

Coefficient read_initial(const Settings &settings, int component, double otherwise) {
  return read_component(settings, initial_key, component)
      .value_or(read_component(settings, exact_key, component)
                    .value_or(Coefficient{initial_key.path, otherwise}));
}

Coefficient read_source(const Settings &settings, int component) {
  if (!settings[source_key] && !settings[exact_key])
    settings.text(source_key.path).refuse("a manufactured source needs Equation/Exact solution");
  return read_component(settings, source_key, component)
      .value_or(Coefficient{"the source manufactured from " + exact_key.path, 0});
}

FlowData read_flow(const Problem &problem, const Settings &settings) {
  settings.refuse_if_changed(
      {velocity_key.path, flux_key.path, diffusivity_key.path, HeldLine::key()},
      "a flow has no use for this key; it takes Flow/Viscosity, and its body force from " +
          source_key.path);
  const auto component = [&](int c) {
    const std::optional<Coefficient> exact = read_component(settings, exact_key, c);
    return FlowData::Component{exact, read_initial(settings, c, 0), read_source(settings, c),
                               read_boundary(settings, problem.domain, exact, c)};
  };
  return {settings, {component(0), component(1)}, problem.source_is_manufactured};
}

void check_stefan(const Problem &problem, const Settings &settings) {
  settings.refuse_if_changed({velocity_key.path, flux_key.path, diffusivity_key.path},
                             "a Stefan problem takes its conductivities from the section Stefan, "
                             "and has no flow; remove this key");
  settings.refuse_if_changed(
      {HeldLine::key(), initial_grid_path},
      "the grid of a Stefan problem is fitted to its front; remove this key");
  if (problem.dimension > 2)
    settings.text(type_key.path).refuse("Stefan problems are solved in one and two dimensions");
  if (problem.is_steady())
    settings.text(end_key.path)
        .refuse("a front is followed in time; give a late final time instead");
  if (problem.has_free_end())
    settings.text(type_key.path)
        .refuse("a Stefan problem has fixed walls; replace the condition 'free'");
}

void guard_one_sided_terms(Problem &problem) {
  // A sink that goes on at u = 0 drives u below zero in earnest.
  if (problem.source.formula.substitute(Variable::u, 0).constant().value_or(-1) < 0)
    return;
  Point middle{};
  for (int d = 0; d < problem.dimension; ++d)
    middle[d] = 0.5 * (problem.domain.box().lower[d] + problem.domain.box().upper[d]);
  const auto guard = [&](Coefficient &term) {
    const auto is_finite_at = [&](double u) {
      return std::isfinite(evaluate(term.formula, middle, problem.start_time, u));
    };
    if (!is_finite_at(0) || is_finite_at(-1e-30))
      return;
    problem.one_sided_terms.push_back(term);
    term.formula = term.formula.substitute(Variable::u, Formula::call("max", {Variable::u, 0}));
  };
  std::for_each(problem.flux.begin(), problem.flux.end(), guard);
  guard(problem.diffusivity);
  guard(problem.source);
}

void check_times(const Problem &problem, const Settings &settings) {
  const Text end = settings.text(end_key.path);
  if (problem.end_time) {
    if (*problem.end_time <= problem.start_time)
      (settings.is_set(end_key.path) ? end : settings.text(start_key.path))
          .refuse(
              fmt::format("the run goes from t = {} to {}; Time/End must be later than Time/Start",
                          problem.start_time, *problem.end_time));
    return;
  }
  bool level_is_fixed = problem.source.depends_on(Variable::u) || problem.held_line;
  for (const BoundaryCondition &condition : problem.boundary)
    level_is_fixed |=
        condition.kind == BoundaryKind::value || condition.data.depends_on(Variable::u);
  if (!level_is_fixed)
    end.refuse("these data do not fix a steady state: give a dirichlet or robin condition on some "
               "wall, or run to a finite time");
  for (const Coefficient &data : problem.all_data())
    if (data.depends_on(Variable::t))
      end.refuse(fmt::format("a steady state needs data that do not change, but {} depends on t",
                             data.name));
}

} // namespace

Problem::Problem(const Settings &settings)
    : dimension(settings.dimension()), domain(settings), start_time(settings[start_key]),
      end_time(settings[end_key]), exact(read_component(settings, exact_key)),
      velocity(named(velocity_key.path, settings[velocity_key])),
      flux(named(flux_key.path, settings[flux_key])), diffusivity{diffusivity_key.path,
                                                                  settings[diffusivity_key]},
      source(read_source(settings, 0)), initial(read_initial(settings, 0, 0)),
      boundary(read_boundary(settings, domain, exact)), held_line(HeldLine::read(settings, domain)),
      source_is_manufactured(!settings[source_key]) {
  if (settings[type_key] == EquationType::stefan) {
    stefan = read_stefan(settings);
    initial = read_initial(settings, 0, stefan->melting_point);
    check_stefan(*this, settings);
  } else {
    settings.refuse_if_changed(keys_in("Stefan"), "this needs Equation/Type = stefan");
  }
  if (settings[type_key] == EquationType::flow)
    flow = read_flow(*this, settings);
  else
    settings.refuse_if_changed(keys_in("Flow"), "this needs Equation/Type = navier-stokes");
  if (diffusivity.formula.constant().value_or(0) < 0)
    settings.text(diffusivity_key.path)
        .refuse("must not be negative: backward diffusion is ill-posed");
  if (source_is_manufactured)
    source.formula = flow ? flow->components[0].force.formula : residual(exact->formula);
  check_times(*this, settings);
  guard_one_sided_terms(*this);
}

Formula Problem::residual(const Formula &u) const {
  const Formula conductivity = diffusivity.formula.substitute(Variable::u, u);
  Formula result = u.derivative(Variable::t);
  for (int d = 0; d < dimension; ++d) {
    const Formula slope = u.derivative(coordinate(d));
    const Formula total = flux[d].formula.substitute(Variable::u, u) - conductivity * slope;
    result = result + velocity[d].formula * slope + total.derivative(coordinate(d));
  }
  return result;
}

std::vector<std::string> Problem::field_names() const {
  return {flow_field_names.begin(), flow ? flow_field_names.end() : flow_field_names.begin() + 1};
}

bool Problem::has_free_end() const {
  return std::any_of(boundary.begin(), boundary.end(),
                     [](const auto &condition) { return condition.kind == BoundaryKind::free; });
}

Coefficient Problem::forward_diffusivity() const {
  return {diffusivity.name, Formula::call("max", {diffusivity.formula, 0})};
}

std::vector<Coefficient> Problem::local_terms() const {
  std::vector<Coefficient> terms = {source};
  for (const BoundaryCondition &condition : boundary)
    terms.push_back(condition.data);
  return terms;
}

std::vector<Coefficient> Problem::all_data() const {
  std::vector<Coefficient> all = local_terms();
  all.insert(all.end(), velocity.begin(), velocity.end());
  all.insert(all.end(), flux.begin(), flux.end());
  all.push_back(diffusivity);
  if (held_line)
    all.push_back(held_line->value());
  if (flow) {
    all.push_back(flow->components[1].force);
    for (const BoundaryCondition &condition : flow->components[1].boundary)
      all.push_back(condition.data);
  }
  return all;
}

} // namespace kinemesh::internal
