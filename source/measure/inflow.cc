#include "inflow.h"

#include <kinemesh/equation/geometry.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

// The formulas here take psi as a second field, and D and H as further ones that are filled in.
constexpr Variable psi_value = of_field(1, Variable::u);
constexpr Variable given_diffusivity = of_field(2, Variable::u);
constexpr Variable given_enthalpy = of_field(3, Variable::u);

Component balance_of(const Equation &equation, const Text &name) {
  std::optional<Component> terms = equation.balance();
  if (!terms)
    name.refuse(fmt::format("{} has no 'inflow'; use 'integral' or 'at'", equation.type->noun));
  return std::move(*terms);
}

std::vector<int> walls_named(const Equation &equation, const Text &name) {
  if (const Geometry *const geometry = equation.domain.geometry())
    return walls_called(geometry->walls(), name.view(), name);
  std::vector<std::string> names;
  for (const Wall &wall : walls(equation.dimension))
    names.push_back(wall.name());
  return {static_cast<int>(readers::position_among(name, names, "wall"))};
}

Formula normal_part(const std::vector<Formula> &vector) {
  Formula total;
  for (int d = 0; d < std::ssize(vector); ++d)
    total = total + SolutionPoints::normal(d) * vector[d];
  return total;
}

std::vector<Formula> conducted(const Component &terms, const std::vector<Formula> &vector) {
  std::vector<Formula> result =
      terms.anisotropy.empty() ? vector : std::vector<Formula>(vector.size());
  for (std::size_t k = 0; k < terms.anisotropy.size(); ++k)
    result[k / vector.size()] =
        result[k / vector.size()] + terms.anisotropy[k].formula * vector[k % vector.size()];
  return result;
}

std::vector<Formula> variables(int dimension, Variable (*of_direction)(int)) {
  std::vector<Formula> vector(dimension);
  for (int d = 0; d < dimension; ++d)
    vector[d] = of_direction(d);
  return vector;
}

} // namespace

Inflow::Inflow(const Equation &equation, const Text &name)
    : equation_(equation), terms_(balance_of(equation, name)), walls_(walls_named(equation, name)),
      edges_(terms_, equation.dimension) {
  const bool has_known_speeds = !equation.domain.moves() || !equation.domain.has_curved_cells();
  for (const BoundaryCondition &condition : terms_.boundary) {
    if (!is_own(condition.number))
      continue;
    if (condition.kind == BoundaryKind::periodic)
      name.refuse("this wall is periodic, so nothing enters the domain there; choose another");
    if (condition.kind != BoundaryKind::flux && !has_known_speeds)
      name.refuse(
          "where Domain/Map depends on t, 'inflow' serves only walls with the condition 'flux'");
    has_values_ = has_values_ || condition.kind == BoundaryKind::value;
  }
  if (equation.domain.moves() && has_known_speeds)
    enthalpy_ = std::make_shared<const Enthalpy>(equation);
}

std::vector<Formula> Inflow::flux(const Formula &diffusivity) const {
  std::vector<Formula> total = conducted(terms_, variables(equation_.dimension, first_derivative));
  for (int d = 0; d < equation_.dimension; ++d)
    total[d] = diffusivity * total[d] - terms_.flux[d].formula;
  return total;
}

Formula Inflow::direct_flux(int wall) const {
  const std::vector<Formula> normal = variables(equation_.dimension, SolutionPoints::normal);
  const Formula diffusivity = terms_.forward_diffusivity().formula;
  Formula total;
  for (const BoundaryCondition &condition : terms_.boundary) {
    if (condition.number != wall || condition.kind == BoundaryKind::free)
      continue;
    Formula data = condition.data.formula;
    for (int d = 0; d < equation_.dimension; ++d)
      data = data.substitute(first_derivative(d), normal[d]);
    Formula part = normal_part(flux(condition.kind == BoundaryKind::outflow ? 0 : diffusivity));
    if (condition.kind == BoundaryKind::derivative)
      part = part + diffusivity * normal_part(conducted(terms_, normal)) *
                        (data - normal_part(variables(equation_.dimension, first_derivative)));
    if (condition.kind == BoundaryKind::flux)
      part = enthalpy_ ? data - equation_.domain.wall_speed(condition.wall) * given_enthalpy : data;
    total = total + Formula::call("if", {condition.where, part, 0});
  }
  return total;
}

// u_t is that of the wall's data, which is off by a cell's width in a layer as thin.
double Inflow::in_cells(const Solution &solution, const Field &psi) const {
  Formula rate;
  for (const BoundaryCondition &condition : terms_.boundary)
    if (is_own(condition.number) && condition.kind == BoundaryKind::value) {
      const Formula &value = condition.data.formula;
      const int d = condition.wall.direction;
      const Formula speed = condition.wall.outward() * equation_.domain.wall_speed(condition.wall);
      rate =
          Formula::call("if", {condition.where,
                               value.derivative(Variable::t) +
                                   speed * (value.derivative(coordinate(d)) - first_derivative(d)),
                               rate});
    }
  Formula residual = terms_.capacity.formula * rate - terms_.source.formula;
  Formula through;
  for (int d = 0; d < equation_.dimension; ++d) {
    residual = residual + terms_.velocity[d].formula * first_derivative(d);
    through = through + of_field(1, first_derivative(d)) * flux(given_diffusivity)[d];
  }

  const Block &block = solution.mesh.block;
  const Encloser roughness = roughness_of(terms_.source.formula);
  SolutionPoints points(solution, {solution.fields.data(), &psi});
  Array across; // D between the wall and the next nodes, in cells where it is rough
  for_each_index(block.owned(block.cell_range()), [&](const Index &cell) {
    const auto corners = corner_points(psi, cell);
    if (std::none_of(corners.begin(), corners.begin() + (1 << block.dimension()),
                     [&](Offset i) { return psi.values[i] != 0; }))
      return;
    points.add_rule(cell, roughness);
    const CellShape shape = points.shape_of(cell);
    const bool is_rough = edges_.roughness()(shape.region(shape.whole(), solution.time)).is_rough();
    double total = 0;
    double count = 0;
    for (int k = 0; k < shape.corner_count() * shape.dimension && is_rough; ++k) {
      const int from = k / shape.dimension;
      const int to = from | 1 << k % shape.dimension;
      if (psi.values[corners[from]] == psi.values[corners[to]])
        continue;
      const auto edge = edges_.along(shape, from, k % shape.dimension, shape.values.value()[from],
                                     shape.values.value()[to], solution.time);
      total += edge.crosses_layers || psi.polynomial_degree() == 1 ? edge.mean : NAN;
      ++count;
    }
    across.resize(points.size(), total / count);
  });
  Array diffusivity = points.evaluate(terms_.forward_diffusivity().formula);
  std::ranges::transform(across, diffusivity, diffusivity.begin(),
                         [](double mean, double own) { return std::isnan(mean) ? own : mean; });
  points.columns[given_diffusivity] = std::move(diffusivity);
  return points.integrate(psi_value * residual + through);
}

double Inflow::on_wall(const Solution &solution, const Field &psi, int wall) const {
  const Block &block = solution.mesh.block;
  std::vector<bool> is_on_wall(psi.values.size());
  for (const Offset i : psi.support.boundary_nodes(wall))
    is_on_wall[i] = true;
  Formula integrand = ((is_own(wall) ? 1 : 0) - Formula(psi_value)) * direct_flux(wall);
  if (enthalpy_ && is_own(wall))
    integrand =
        integrand + equation_.domain.wall_speed(walls(block.dimension())[wall]) * given_enthalpy;

  const Encloser roughness = roughness_of(integrand);
  SolutionPoints points(solution, {solution.fields.data(), &psi});
  for_each_index(block.owned(block.cell_range()), [&](const Index &cell) {
    const auto corners = corner_points(psi, cell);
    if (std::none_of(corners.begin(), corners.begin() + (1 << block.dimension()),
                     [&](Offset i) { return is_on_wall[i]; }))
      return;
    for (const Wall &side : walls(block.dimension()))
      if (std::ranges::all_of(face_corners(block.dimension(), side),
                              [&](int corner) { return is_on_wall[corners[corner]]; }))
        points.add_rule(cell, roughness, side);
  });
  if (enthalpy_) {
    Enthalpy::Values values;
    enthalpy_->evaluate(points.x(), points.evaluate(Variable::u), values);
    points.columns[given_enthalpy] = values.enthalpy;
  }
  return points.integrate(integrand);
}

double Inflow::operator()(const Solution &solution) const {
  const Field &u = solution.fields.front();
  if (u.centring ==
      Centring::cells) { // of its interpolated values, only those at the nodes have a smooth error
    Field at_nodes(u.name, 1, solution.mesh.block);
    u.copy_to_nodes(solution.mesh.block, at_nodes.values);
    return (*this)({.mesh = solution.mesh, .fields = {&at_nodes, 1}, .time = solution.time});
  }
  Field psi("psi", u.degree, u.support);
  for (const int wall : walls_)
    for (const Offset i : has_values_ ? u.support.boundary_nodes(wall) : std::vector<Offset>())
      psi.values[i] = 1;
  double total = has_values_ ? in_cells(solution, psi) : 0;
  for (int wall = 0; wall <= terms_.boundary.back().number; ++wall)
    if (has_values_ || is_own(wall))
      total += on_wall(solution, psi, wall);
  return equation_.capacity_scale * total;
}

} // namespace kinemesh::internal
