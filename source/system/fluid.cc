#include "fluid.h"

#include <fmt/format.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

std::vector<int> velocity_numbers(int dimension) {
  std::vector<int> numbers(dimension);
  std::iota(numbers.begin(), numbers.end(), 1);
  return numbers;
}

} // namespace

Unknowns FluidEquation::fields_for(int dimension, const std::string &first,
                                   const std::vector<std::string> &others) {
  std::vector<std::string> fields = {first, "u", "v", "w"};
  fields.resize(1 + dimension);
  fields.insert(fields.end(), others.begin(), others.end());
  return {fields, 1, true};
}

FluidEquation::FluidEquation(const Settings &settings)
    : SystemEquation(settings, BoundaryKind::reflecting, velocity_numbers(settings.dimension())) {
  features.require({Feature::periodic, Feature::moving_domain}, settings, type->noun,
                   "use cartesian ones");
  velocity_fields = velocity_numbers(dimension);
  for (int k = 0; k < field_count(); ++k) {
    for (const char *name : {"Velocity", "Flux", "Diffusivity", "Capacity"})
      settings.refuse_if_changed(
          {key_of(k, name)},
          fmt::format("{} has terms of its own; remove this key, or write the system out with {}",
                      type->noun, fields_path));
    check_walls(settings, k);
    source_is_manufactured = source_is_manufactured || is_manufactured(k);
  }
  for (int k = 0; k < field_count() && source_is_manufactured; ++k)
    if (!components[k].source.is_zero())
      settings.text(components[k].source.name)
          .refuse("a manufactured source serves all fields of a fluid; remove this one");
}

void FluidEquation::check_walls(const Settings &settings, int field) const {
  for (const BoundaryCondition &condition : components[field].boundary) {
    if (condition.kind == BoundaryKind::derivative || condition.kind == BoundaryKind::flux)
      settings.text(condition.key)
          .refuse(type->noun +
                  " takes the conditions 'wall', 'outflow', 'periodic', 'dirichlet' and 'exact'");
    const BoundaryCondition &first = components.front().boundary[condition.number];
    const bool is_solid = condition.kind == BoundaryKind::reflecting;
    if (is_solid != (first.kind == BoundaryKind::reflecting))
      settings.text(is_solid ? first.key : condition.key)
          .refuse(fmt::format("{} is a solid wall for the field {}, as it is by default; give that "
                              "field a condition too, such as 'outflow'",
                              condition.wall.name(), field_names()[is_solid ? field : 0]));
  }
}

// The central flux between two equal states is the law's own.
Formulas FluidEquation::manufactured_sources() const {
  Formulas sources = law.conserved;
  for (Formula &source : sources)
    source = at_exact_solution(source);
  Formulas state = law.state;
  for (int k = 0; k < std::ssize(state); ++k)
    state[k] = k < field_count() ? components[k].exact->formula : at_state(state[k], sources);
  for (Formula &source : sources)
    source = source.derivative(Variable::t);
  for (int d = 0; d < dimension; ++d) {
    Formulas area(dimension);
    area[d] = 1;
    const Formulas flux = law.flux({state, state, state, state, area, 0}, Riemann::central).out;
    for (std::size_t k = 0; k < sources.size(); ++k)
      sources[k] = sources[k] + flux[k].derivative(coordinate(d));
  }
  return sources;
}

void FluidEquation::take_sources() {
  if (source_is_manufactured) {
    law.source = manufactured_sources();
    for (int k = 0; k < field_count(); ++k)
      components[k].source.formula = law.source[k];
    return;
  }
  for (int l = 0; l < field_count(); ++l) {
    if (components[l].source.is_zero())
      continue;
    law.source.resize(law.conserved.size());
    for (std::size_t k = 0; k < law.source.size(); ++k)
      law.source[k] = law.source[k] +
                      law.conserved[k].derivative(field_value(l)) * components[l].source.formula;
  }
}

} // namespace kinemesh::internal
