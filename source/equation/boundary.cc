#include <kinemesh/equation/boundary.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// A condition as typed. Data that are left out come from the exact solution.
struct TypedCondition {
  BoundaryKind kind;
  std::optional<std::vector<Formula>> data = {}; ///< for each component
  Formula robin_factor = {};
};

TypedCondition read_condition(const Text &text, const Scope &scope) {
  enum Keyword { dirichlet, neumann, robin, exact, outflow, free_end };
  constexpr std::array usage = {"dirichlet: F", "neumann: F", "robin: A; F",
                                "exact",        "outflow",    "free"};
  constexpr std::array<std::size_t, usage.size()> formula_count = {1, 1, 2, 0, 0, 0};

  const bool is_vector = scope.components() > 1;
  const std::size_t colon = std::min(text.view().find_first_of(": \t=("), text.view().size());
  const Text word = text.substr(0, colon);
  const std::size_t keyword = readers::position_among(
      word, {"dirichlet", "neumann", "robin", "exact", "outflow", "free"}, "boundary condition");
  const Text rest = text.substr(colon).trimmed();
  if (is_vector && (keyword == neumann || keyword == robin || keyword == free_end))
    word.refuse("the walls of a vector unknown take 'dirichlet: U; V', 'exact' or 'outflow'");
  const Text values = rest.substr(1).trimmed();
  const std::vector<Text> parts =
      is_vector && !values.empty() ? std::vector{values} : values.split(';');
  if (parts.size() != formula_count[keyword] || (!rest.empty() && rest.view().front() != ':'))
    text.refuse(fmt::format("write this condition as '{}'", is_vector && keyword == dirichlet
                                                                ? "dirichlet: U; V"
                                                                : usage[keyword]));

  const auto data = readers::unless("exact", readers::solution_formula(Dependence::space_time));
  const std::vector<Formula> zero(scope.components());
  switch (keyword) {
  case dirichlet:
    return {BoundaryKind::value, data(parts[0], scope)};
  case neumann:
    return {BoundaryKind::derivative, data(parts[0], scope)};
  case robin:
    return {BoundaryKind::derivative, data(parts[1], scope),
            readers::formula(Dependence::space_time)(parts[0], scope)};
  case exact:
    return {BoundaryKind::value};
  case outflow:
    return {BoundaryKind::outflow, zero};
  default:
    return {BoundaryKind::free, zero};
  }
}

using ConditionKey = Key<std::optional<TypedCondition>>;

const ConditionKey default_key(
    "Boundary/Default", "auto", readers::unless<TypedCondition>("auto", read_condition),
    "For walls without a condition of their own. One of: 'dirichlet: F'; 'neumann: F' (the outward "
    "normal derivative); 'robin: A; F' (du/dn + A u = F); 'exact'; 'outflow' (no data); 'free' (a "
    "moving end with u = 0 and no flux). F may be the word 'exact'. auto is 'exact' if there is an "
    "exact solution, and else 'neumann: 0', or no slip in a flow.");

ConditionKey wall_key(int number) {
  return {"Boundary/" + walls(max_dimension)[number].name(), "default",
          readers::unless<TypedCondition>("default", read_condition),
          "The condition on this wall."};
}

const std::array wall_keys = {wall_key(0), wall_key(1), wall_key(2),
                              wall_key(3), wall_key(4), wall_key(5)};

/// The path of the key that holds for each wall of a box.
std::vector<std::string> keys_of_box(const Settings &settings) {
  std::vector<std::string> paths;
  for (int number = 0; number < std::ssize(wall_keys); ++number) {
    const ConditionKey &key = wall_keys[number];
    if (number < 2 * settings.dimension())
      paths.push_back(settings[key] ? key.path : default_key.path);
    else if (settings[key])
      settings.text(key.path).refuse(fmt::format(
          "a case with Dimension = {} has no such wall; remove the key", settings.dimension()));
  }
  return paths;
}

/// Nothing for the word "default".
std::optional<TypedCondition> read_wall(const Settings &settings, const std::string &path) {
  return settings.read((path == default_key.path ? default_key : wall_keys.front()).read,
                       settings.text(path));
}

std::vector<std::string> keys_of_geometry(const Settings &settings, const Geometry &geometry) {
  std::vector<std::string> given = settings.named_walls();
  for (const ConditionKey &key : wall_keys)
    if (settings[key])
      given.push_back(key.path);

  std::vector<std::string> paths(geometry.walls().size(), default_key.path);
  for (const std::string &path : given)
    for (const int wall :
         walls_called(geometry.walls(), path.substr(path.find('/') + 1), settings.text(path))) {
      if (!read_wall(settings, path))
        continue;
      if (paths[wall] != default_key.path)
        settings.text(path).refuse(
            fmt::format("{} gives this wall a condition too; remove one", paths[wall]));
      paths[wall] = path;
    }
  return paths;
}

/// On a wall of a mesh file, in terms of the normal's components.
Formula normal_derivative(const Formula &u, const Domain &domain, const Wall &wall) {
  if (domain.geometry() == nullptr)
    return wall.outward() * u.derivative(coordinate(wall.direction));
  Formula result;
  for (int d = 0; d < domain.geometry()->rest().dimension(); ++d)
    result = result + first_derivative(d) * u.derivative(coordinate(d));
  return result;
}

} // namespace

std::vector<BoundaryCondition> read_boundary(const Settings &settings, const Domain &domain,
                                             const std::optional<Coefficient> &exact, int component,
                                             BoundaryKind otherwise) {
  const TypedCondition automatic =
      exact ? TypedCondition{BoundaryKind::value}
            : TypedCondition{otherwise, std::vector<Formula>(max_dimension)};
  const Geometry *const geometry = domain.geometry();

  std::vector<BoundaryCondition> conditions;
  for (const std::string &path :
       geometry != nullptr ? keys_of_geometry(settings, *geometry) : keys_of_box(settings)) {
    const Wall wall = geometry != nullptr ? Wall() : walls(max_dimension)[conditions.size()];
    const auto [kind, components, robin_factor] = read_wall(settings, path).value_or(automatic);
    std::optional<Formula> data =
        components ? std::optional((*components)[component]) : std::nullopt;
    const std::string name = data ? path : "Equation/Exact solution";

    if (!data && !exact)
      settings.text(path).refuse("'exact' needs Equation/Exact solution; give that, or other data");
    if (!data && kind != BoundaryKind::value && domain.is_curved() && geometry == nullptr)
      settings.text(path).refuse(
          "in a curved domain, write out the normal derivative in place of 'exact'");
    if (!data && kind == BoundaryKind::value)
      data = exact->formula;
    else if (!data)
      data = normal_derivative(exact->formula, domain, wall) + robin_factor * exact->formula;
    conditions.push_back({wall, kind, {name, *data - robin_factor * Variable::u}});
  }
  return conditions;
}

} // namespace kinemesh::internal
