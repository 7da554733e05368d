#include <kinemesh/equation/boundary.h>
#include <kinemesh/equation/equation.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/equation/written_form.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// A condition as typed. Data that are left out come from the exact solution.
struct TypedCondition {
  BoundaryKind kind;
  std::optional<std::vector<Formula>> data = {}; ///< for each component
  Formula robin_factor = {};
  Formula where = 1;
};

using TypedWall = std::vector<TypedCondition>;

TypedCondition read_condition(const Text &text, const Scope &scope) {
  enum Keyword { dirichlet, neumann, robin, flux, exact, outflow, periodic, free_end };
  constexpr std::array usage = {"dirichlet: F", "neumann: F", "robin: A; F", "flux: Q",
                                "exact",        "outflow",    "periodic",    "free"};
  constexpr std::array<std::size_t, usage.size()> formula_count = {1, 1, 2, 1, 0, 0, 0, 0};
  const bool is_vector = scope.components() > 1;

  const std::size_t colon = std::min(text.view().find_first_of(": \t=("), text.view().size());
  const Text word = text.substr(0, colon);
  if (scope.unknowns().is_system && text.is("wall"))
    return {BoundaryKind::reflecting, std::vector<Formula>(1)};
  const std::size_t keyword = readers::position_among(
      word, {"dirichlet", "neumann", "robin", "flux", "exact", "outflow", "periodic", "free"},
      "boundary condition");
  const Text rest = text.substr(colon).trimmed();
  if (is_vector &&
      (keyword == neumann || keyword == robin || keyword == flux || keyword == free_end))
    word.refuse(
        "the walls of a vector unknown take 'dirichlet: U; V', 'exact', 'outflow' or 'periodic'");
  const Text values = rest.substr(1).trimmed();
  const std::vector<Text> parts =
      is_vector && !values.empty() ? std::vector{values} : values.split(';');
  if (parts.size() != formula_count[keyword] || (!rest.empty() && rest.view().front() != ':'))
    text.refuse(fmt::format("write this condition as '{}'", is_vector && keyword == dirichlet
                                                                ? "dirichlet: U; V"
                                                                : usage[keyword]));

  const Dependence allowed =
      keyword == dirichlet ? Dependence::space_time : Dependence::space_time_solution;
  const auto data = readers::unless("exact", readers::solution_formula(allowed));
  const std::vector<Formula> zero(scope.components());
  switch (keyword) {
  case dirichlet:
    return {BoundaryKind::value, data(parts[0], scope)};
  case neumann:
    return {BoundaryKind::derivative, data(parts[0], scope)};
  case robin:
    return {BoundaryKind::derivative, data(parts[1], scope),
            readers::formula(allowed)(parts[0], scope)};
  case flux:
    return {BoundaryKind::flux, data(parts[0], scope)};
  case exact:
    return {BoundaryKind::value};
  case outflow:
    return {BoundaryKind::outflow, zero};
  case periodic:
    return {BoundaryKind::periodic, zero};
  default:
    return {BoundaryKind::free, zero};
  }
}

/// "A where C else B where D else E"
TypedWall read_conditions(const Text &text, const Scope &scope) {
  TypedWall parts;
  Formula is_left = 1;
  Text rest = text;
  while (const auto first = split_at(rest, "where", scope)) {
    const auto second = split_at(first->back(), "else", scope);
    if (!second || second->back().empty())
      first->back().refuse(
          "say what holds on the rest of the wall, as in 'dirichlet: 1 where x < 0 else outflow'");
    const Formula test = readers::formula(Dependence::space_time)(second->front(), scope);
    parts.push_back(read_condition(first->front(), scope));
    parts.back().where = Formula::call("if", {test, is_left, 0});
    is_left = Formula::call("if", {test, 0, is_left});
    rest = second->back();
  }
  parts.push_back(read_condition(rest, scope));
  parts.back().where = is_left;

  for (const TypedCondition &part : parts) {
    if (parts.size() > 1 &&
        (part.kind == BoundaryKind::periodic || part.kind == BoundaryKind::free))
      text.refuse("'periodic' and 'free' hold for a whole wall; remove 'where'");
    if (part.kind == BoundaryKind::value && part.where.depends_on(Variable::t))
      text.refuse("the part of a wall on which u is given cannot change with t; use 'robin' with a "
                  "large factor there");
  }
  std::erase_if(parts, [](const TypedCondition &part) { return part.where.is_zero(); });
  return parts;
}

using ConditionKey = Key<std::optional<TypedWall>>;

const ConditionKey default_key(
    "Boundary/Default", "auto", readers::unless<TypedWall>("auto", read_conditions),
    "For walls without a condition of their own. One of: 'dirichlet: F'; 'neumann: F' (the outward "
    "normal derivative); 'robin: A; F' (du/dn + A u = F); 'flux: Q' (the total flux into the "
    "domain); "
    "'exact'; 'outflow' (no data); 'periodic'; 'wall' (for a gas or water); 'free' (a "
    "moving end with u = 0 and no flux); or 'A where C else B'. F and Q may be the word 'exact'. "
    "auto is 'exact' if there is an "
    "exact solution, and else no diffusion through the wall, or no slip in a flow.");

ConditionKey wall_key(int number) {
  return {"Boundary/" + walls(max_dimension)[number].name(), "default",
          readers::unless<TypedWall>("default", read_conditions), "The condition on this wall."};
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
std::optional<TypedWall> read_wall(const Settings &settings, const std::string &path) {
  return settings.read((path.ends_with("/Default") ? default_key : wall_keys.front()).read,
                       settings.text(path));
}

/// The same for one field of a system. Its own keys come before those of Boundary.
std::vector<std::string> keys_of_field(const Settings &settings, const std::string &field) {
  std::vector<std::string> paths = keys_of_box(settings);
  const auto is_periodic = [&](const std::string &path) {
    const std::optional<TypedWall> typed = read_wall(settings, path);
    return typed && typed->front().kind == BoundaryKind::periodic;
  };
  for (int number = 0; number < std::ssize(wall_keys); ++number) {
    const std::string own = path_for_field(wall_keys[number].path, field);
    const std::string fallback = path_for_field(default_key.path, field);
    const bool has_own = read_wall(settings, own).has_value();
    if (number >= std::ssize(paths) && has_own)
      settings.text(own).refuse(fmt::format(
          "a case with Dimension = {} has no such wall; remove the key", settings.dimension()));
    if (number >= std::ssize(paths) ||
        (!has_own && (!read_wall(settings, fallback) || is_periodic(paths[number]))))
      continue;
    const std::string &path = has_own ? own : fallback;
    if (is_periodic(path) != is_periodic(paths[number]))
      settings.text(path).refuse(
          "walls are periodic for all fields or for none; say 'periodic' in Boundary itself");
    paths[number] = path;
  }
  return paths;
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

/// Reads the conditions of one component, wall by wall.
class BoundaryReader {
public:
  BoundaryReader(const Settings &settings, const Domain &domain, const Component &terms,
                 int component)
      : settings_(settings), domain_(domain), terms_(terms),
        component_(settings.scope().unknowns().is_system ? 0 : component),
        own_(of_field(component - component_, Variable::u)) {}

  BoundaryCondition read(const TypedCondition &typed, int number, const std::string &path) const {
    const Wall wall = domain_.geometry() != nullptr ? Wall() : walls(max_dimension)[number];
    if (domain_.geometry() != nullptr &&
        (typed.kind == BoundaryKind::periodic || !typed.where.constant()))
      settings_.text(path).refuse(
          typed.kind == BoundaryKind::periodic
              ? "periodic walls need a box, not a mesh file; Domain/Map can bend a box"
              : "a wall of a mesh file takes one condition; give each part a physical group of its "
                "own");
    Formula data =
        (typed.data ? (*typed.data)[component_] : exact_data(typed, wall, settings_.text(path))) -
        typed.robin_factor * own_;
    if (typed.kind != BoundaryKind::value)
      data = Formula::call("if", {typed.where, data, 0});
    return {wall,   typed.kind,  {typed.data ? path : terms_.exact->name, data},
            number, typed.where, path};
  }

  /// The axis has no area, so whatever the key says of a flux through it means nothing.
  BoundaryCondition read_axis(const TypedWall &typed, int number, const std::string &path) const {
    for (const TypedCondition &part : typed)
      if (!path.ends_with("/Default") &&
          (part.kind == BoundaryKind::value || part.kind == BoundaryKind::free ||
           !part.robin_factor.is_zero() || (part.data && !(*part.data)[component_].is_zero())))
        settings_.text(path).refuse("this wall is the axis, which takes no condition; remove the "
                                    "key, or let the domain begin at a positive radius");
    return read({BoundaryKind::derivative, std::vector<Formula>(max_dimension)}, number, path);
  }

private:
  /// On a wall of a mesh file, in terms of the normal's components.
  Formula normal_part(const std::vector<Formula> &vector, const Wall &wall) const {
    if (domain_.geometry() == nullptr)
      return wall.outward() * vector[wall.direction];
    Formula result;
    for (int d = 0; d < std::ssize(vector); ++d)
      result = result + first_derivative(d) * vector[d];
    return result;
  }

  Formula exact_data(const TypedCondition &typed, const Wall &wall, const Text &place) const {
    if (!terms_.exact)
      place.refuse("'exact' needs Equation/Exact solution; give that, or other data");
    const Formula &u = terms_.exact->formula;
    if (typed.kind == BoundaryKind::value)
      return u;
    const bool is_flux = typed.kind == BoundaryKind::flux;
    if (domain_.has_curved_cells() && domain_.geometry() == nullptr)
      place.refuse(fmt::format("in a curved domain, write out the {} in place of 'exact'",
                               is_flux ? "flux" : "normal derivative"));
    if (!is_flux)
      return normal_part(gradient_of(u, settings_.dimension()), wall) +
             typed.robin_factor.substitute(own_, u) * u;
    const Formula speed = domain_.wall_speed(wall);
    if (!speed.is_zero() && terms_.capacity.depends_on(Variable::u))
      place.refuse("on a moving wall with a capacity that depends on u, write out the flux in "
                   "place of 'exact'");
    return speed * terms_.capacity.formula * u - normal_part(terms_.total_flux(u), wall);
  }

  const Settings &settings_;
  const Domain &domain_;
  const Component &terms_;
  int component_; ///< among the formulas of a condition
  Variable own_;
};

} // namespace

std::map<int, std::string> periodic_directions(const Settings &settings) {
  const std::vector<std::string> paths = keys_of_box(settings);
  const auto is_periodic = [&](const Wall &wall) {
    const std::optional<TypedWall> typed = read_wall(settings, paths[wall.number()]);
    return typed && typed->front().kind == BoundaryKind::periodic;
  };
  std::map<int, std::string> directions;
  for (const Wall &wall : walls(settings.dimension())) {
    const Wall other{wall.direction, opposite(wall.side)};
    if (!is_periodic(wall))
      continue;
    if (!is_periodic(other))
      settings.text(paths[wall.number()])
          .refuse(fmt::format("{} is periodic, but {} is not; give both walls of a direction "
                              "'periodic', or neither",
                              wall.name(), other.name()));
    directions.emplace(wall.direction, paths[wall.number()]);
  }
  return directions;
}

std::vector<BoundaryCondition> read_boundary(const Settings &settings, const Domain &domain,
                                             const Component &terms, int component,
                                             BoundaryKind otherwise) {
  // Under a tensor, du/dn = 0 would let heat through.
  const TypedWall automatic = {
      terms.exact ? TypedCondition{BoundaryKind::value}
                  : TypedCondition{terms.anisotropy.empty() ? otherwise : BoundaryKind::outflow,
                                   std::vector<Formula>(max_dimension)}};
  const Unknowns &unknowns = settings.scope().unknowns();
  const BoundaryReader reader(settings, domain, terms, component);
  const Geometry *const geometry = domain.geometry();
  const std::vector<std::string> paths = geometry != nullptr ? keys_of_geometry(settings, *geometry)
                                         : unknowns.is_system
                                             ? keys_of_field(settings, unknowns.fields[component])
                                             : keys_of_box(settings);
  std::vector<BoundaryCondition> conditions;
  for (int number = 0; number < std::ssize(paths); ++number) {
    const TypedWall typed = read_wall(settings, paths[number]).value_or(automatic);
    if (domain.is_axis(number))
      conditions.push_back(reader.read_axis(typed, number, paths[number]));
    else
      for (const TypedCondition &part : typed)
        conditions.push_back(reader.read(part, number, paths[number]));
  }
  return conditions;
}

} // namespace kinemesh::internal
