#include "equation.h"

#include <kinemesh/equation/written_form.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/dynamic_laws.h>
#include <kinemesh/settings/readers.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

Key<std::optional<Formula>> front_formula(const std::string &name, const std::string &help) {
  return {"Stefan/" + name, "", readers::unless("", readers::formula(Dependence::space_time)),
          help};
}

Key<double> property(const std::string &name, const std::string &help) {
  return {"Stefan/" + name, "1", readers::positive_real(), help};
}

const auto front_key =
    front_formula("Front", "A formula whose zero set is the initial front, negative in the solid.");
const auto exact_front_key = front_formula(
    "Exact front", "Optional: the same at all times. The front's error is measured against it.");
const auto solid_conductivity_key =
    property("Solid conductivity", "k in c u_t = div(k grad u) + S.");
const auto liquid_conductivity_key =
    property("Liquid conductivity", "k in c u_t = div(k grad u) + S.");
const auto solid_capacity_key = property("Solid heat capacity", "c, per volume.");
const auto liquid_capacity_key = property("Liquid heat capacity", "c, per volume.");
const auto latent_heat_key = property("Latent heat", "Per volume.");
const Key<double> melting_point_key("Stefan/Melting point", "0", readers::real(),
                                    "u on the front.");

const Quantity solid_share("solid_fraction", {"solid", NumberStyle::fixed, 5, 40},
                           "solid: the solid's share of the domain at the end.");

const WrittenForm written("stefan",
                          {"c_s ~ ∂_t u = ∇ · ( k_s ∇ u ) + S ~in~the~solid",
                           "c_l ~ ∂_t u = ∇ · ( k_l ∇ u ) + S ~in~the~liquid",
                           "u = u_m ~on~the~front~ phi = 0",
                           "L v_n = k_s ∂_n u_s − k_l ∂_n u_l ~for~its~speed"},
                          {{"k_s", "Stefan/Solid conductivity"},
                           {"k_l", "Stefan/Liquid conductivity"},
                           {"c_s", "Stefan/Solid heat capacity"},
                           {"c_l", "Stefan/Liquid heat capacity"},
                           {"L", "Stefan/Latent heat"},
                           {"u_m", "Stefan/Melting point"},
                           {"S", "Equation/Source"},
                           {"phi_start", "Stefan/Front"}});

const EquationRegistration
    registration({.name = "stefan",
                  .noun = "a Stefan problem",
                  .section = "Stefan",
                  .defaults = {{"Mesh/Mover", dynamic_adaptation}},
                  .is_distributed = false,
                  .read = [](const Settings &settings) -> std::unique_ptr<Equation> {
                    return std::make_unique<StefanEquation>(settings);
                  }});

} // namespace

StefanEquation::StefanEquation(const Settings &settings)
    : Equation(settings, {settings[melting_point_key], BoundaryKind::derivative}),
      front{front_key.path, settings[front_key].value_or(0)},
      solid{settings[solid_conductivity_key], settings[solid_capacity_key]},
      liquid{settings[liquid_conductivity_key], settings[liquid_capacity_key]},
      latent_heat(settings[latent_heat_key]), melting_point(settings[melting_point_key]) {
  if (!settings[front_key])
    settings.text(front_key.path)
        .refuse("a Stefan problem needs its initial front, as a formula that is negative in the "
                "solid, such as x - 0.1");
  refuse_transport_keys(settings,
                        "a Stefan problem takes its conductivities and capacities from the section "
                        "Stefan, and has no flow; remove this key");
  settings.refuse_if_changed(
      {InteriorCondition::key(), initial_grid_path},
      "the grid of a Stefan problem is fitted to its front; remove this key");
  features.require({Feature::flux_wall, Feature::nonlinear_wall, Feature::radial}, settings,
                   type->noun, "a transport problem with a peak of Equation/Capacity does");
  features.keys.erase(Feature::flux_wall); // the phases take it as du/dn
  for (const BoundaryCondition &condition : scalar().boundary)
    if (condition.kind == BoundaryKind::flux && condition.data.name != condition.key)
      settings.text(condition.key).refuse("in a Stefan problem, write 'neumann: exact'");
  if (dimension > 2)
    settings.text(equation_type_path)
        .refuse("Stefan problems are solved in one and two dimensions");
  if (is_steady())
    settings.text("Time/End").refuse("a front is followed in time; give a late final time instead");
  if (has_free_end())
    settings.text(equation_type_path)
        .refuse("a Stefan problem has fixed walls; replace the condition 'free'");
  if (const std::optional<Formula> formula = settings[exact_front_key])
    exact_front = {exact_front_key.path, *formula};
  has_moving_boundary = true;
  has_comparison_principle = false;
  if (dimension == 2)
    views = {{.name = "solution", .title = "isotherms and front", .contours = {{0, even_levels}}}};
}

Equation StefanEquation::phase_equation(Phase phase, const Wall &front_wall) const {
  const auto [conductivity, capacity] = material(phase);
  const auto of_excess = [&](const Formula &formula) {
    return formula.substitute(Variable::u, Formula(Variable::u) + melting_point);
  };
  Equation part(static_cast<const Equation &>(*this));
  part.interface = front_wall;
  Component &u = part.components.front();
  u.diffusivity.formula = conductivity / capacity;
  u.source.formula = source_is_manufactured ? u.residual(u.exact.value().formula, domain)
                                            : of_excess(u.source.formula) / capacity;
  u.initial.formula = u.initial.formula - melting_point;
  u.exact.reset();
  for (BoundaryCondition &condition : u.boundary) {
    Formula &data = condition.data.formula;
    data = condition.kind == BoundaryKind::value ? data - melting_point : of_excess(data);
    if (condition.kind == BoundaryKind::flux) {
      condition.kind = BoundaryKind::derivative;
      data = data / conductivity;
    }
  }
  u.boundary[front_wall.number()] = {
      front_wall, BoundaryKind::value, {melting_point_key.path, 0}, front_wall.number()};
  return part;
}

std::optional<Component> StefanEquation::balance() const {
  const auto by_phase = [&](const Formula &in_solid, const Formula &in_liquid) {
    return Formula::call("if",
                         {Formula::call("<", {Variable::u, melting_point}), in_solid, in_liquid});
  };
  Component heat = scalar();
  heat.diffusivity.formula = by_phase(solid.conductivity, liquid.conductivity);
  heat.capacity.formula = by_phase(solid.heat_capacity, liquid.heat_capacity);
  if (source_is_manufactured)
    heat.source.formula = heat.residual(heat.exact.value().formula, domain);
  return heat;
}

// The first corner of the box stays in the phase in which it began.
double StefanEquation::solid_fraction(const Solution &solution) const {
  const Block &block = solution.mesh.block;
  const Index &on_front = solution.fronts.front().begin;
  const int direction = on_front[0] > 0 ? 0 : 1;
  Array volumes = block.make_array();
  true_volumes(solution.mesh, block.cell_range(), volumes);
  const double lower =
      sum(block, block.cell_range().with(direction, 0, on_front[direction]), entries(volumes)) /
      sum(block, block.cell_range(), entries(volumes));
  return evaluate(front.formula, domain.image(domain.box().lower), start_time) < 0 ? lower
                                                                                   : 1 - lower;
}

// phi / |grad phi| is the distance to the zero set but for terms of second order.
Array StefanEquation::front_errors(const Solution &solution) const {
  const auto &[name, phi] = exact_front.value();
  Formula square;
  for (int d = 0; d < dimension; ++d)
    square = square + phi.derivative(coordinate(d)) * phi.derivative(coordinate(d));
  const CoefficientEvaluator gap({{name, phi / Formula::call("sqrt", {square})}}, dimension);
  Array errors;
  for (const Point &point : solution.front_points())
    gap.evaluate({{point.data(), &point[1]}, solution.time}, 1, std::array{&errors.emplace_back()});
  return errors;
}

void StefanEquation::measure(const Solution &solution, Ending ending,
                             Quantities &quantities) const {
  quantities.set(solid_share, solid_fraction(solution));
  if (exact_front && ending == Ending::reached)
    quantities.set(reported::front_error, largest_magnitude(front_errors(solution)));
}

std::vector<Observable> StefanEquation::observables() const {
  std::vector<Observable> all = Equation::observables();
  all.push_back({"solid fraction", Observable::Needs::nothing,
                 [this](const Solution &solution, const Point &, double) {
                   return solid_fraction(solution);
                 }});
  if (exact_front)
    all.push_back({"front error", Observable::Needs::along,
                   [this](const Solution &solution, const Point &, double along) {
                     const Array errors = front_errors(solution);
                     const double place =
                         std::clamp(along, 0.0, 1.0) * static_cast<double>(errors.size() - 1);
                     return std::lerp(errors[std::lround(std::floor(place))],
                                      errors[std::lround(std::ceil(place))],
                                      place - std::floor(place));
                   }});
  return all;
}

} // namespace kinemesh::internal
