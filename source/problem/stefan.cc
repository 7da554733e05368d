#include <kinemesh/problem/problem.h>
#include <kinemesh/settings/readers.h>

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

} // namespace

StefanData read_stefan(const Settings &settings) {
  const std::optional<Formula> front = settings[front_key];
  if (!front)
    settings.text(front_key.path)
        .refuse("a Stefan problem needs its initial front, as a formula that is "
                "negative in the solid, such as x - 0.1");
  std::optional<Coefficient> exact_front;
  if (const std::optional<Formula> formula = settings[exact_front_key])
    exact_front = {exact_front_key.path, *formula};
  return {{front_key.path, *front},
          exact_front,
          {settings[solid_conductivity_key], settings[solid_capacity_key]},
          {settings[liquid_conductivity_key], settings[liquid_capacity_key]},
          settings[latent_heat_key],
          settings[melting_point_key]};
}

Problem phase_problem(const Problem &whole, Phase phase, const Wall &front) {
  const StefanData &stefan = whole.stefan.value();
  const auto [conductivity, capacity] = stefan.material(phase);
  const auto of_excess = [&](const Formula &formula) {
    return formula.substitute(Variable::u, Formula(Variable::u) + stefan.melting_point);
  };

  Problem part = whole;
  part.front_wall = front;
  part.diffusivity.formula = conductivity / capacity;
  part.source.formula = whole.source_is_manufactured ? part.residual(whole.exact.value().formula)
                                                     : of_excess(whole.source.formula) / capacity;
  part.initial.formula = whole.initial.formula - stefan.melting_point;
  part.exact.reset();
  for (BoundaryCondition &condition : part.boundary)
    condition.data.formula = condition.kind == BoundaryKind::value
                                 ? condition.data.formula - stefan.melting_point
                                 : of_excess(condition.data.formula);
  part.boundary[front.number()] = {front, BoundaryKind::value, {melting_point_key.path, 0}};
  return part;
}

} // namespace kinemesh::internal
