#include <kinemesh/equation/bounds.h>
#include <kinemesh/equation/wall_data.h>
#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {
namespace {

std::vector<Formula> flux_in_box(const Component &u, const Domain &domain) {
  std::vector<Formula> flux;
  for (const Coefficient &term : u.flux)
    if (term.formula.depends_on_position())
      flux.push_back(domain.pull_back(term.formula));
  return flux;
}

} // namespace

Region region_of(const Domain &domain, std::optional<Wall> wall) {
  Region region;
  for (int d = 0; d < max_dimension; ++d)
    region.axes[d] = {domain.box().lower[d], domain.box().upper[d]};
  if (wall && domain.geometry() == nullptr) {
    Interval &across = region.axes[wall->direction];
    across = wall->side == Side::lower ? Interval{across.lower, across.lower}
                                       : Interval{across.upper, across.upper};
  }
  return region;
}

Barriers::Barriers(const Component &u, const Domain &domain) : flux_(flux_in_box(u, domain)) {
  const auto add = [&](const Formula &push, std::optional<Wall> wall) {
    const Formula in_box = domain.pull_back(push);
    conditions_.push_back({region_of(domain, wall), {Encloser({-in_box}), Encloser({in_box})}});
  };
  const std::vector<Formula> at_rest = u.total_flux(Variable::u);
  add(u.source.formula - domain.divergence(at_rest), {});

  // A constant must be let through a flux wall. Where its normal or its speed is not at hand, that
  // is certain only if nothing is carried.
  for (const BoundaryCondition &condition : u.boundary) {
    const Wall &wall = condition.wall;
    const auto on_part = [&](const Formula &push) {
      return Formula::call("if", {condition.where, push, 0});
    };
    if (condition.kind == BoundaryKind::derivative && !condition.data.is_zero())
      add(condition.data.formula, wall);
    if (condition.kind != BoundaryKind::flux)
      continue;
    const bool is_plain = !domain.has_curved_cells() && domain.geometry() == nullptr;
    add(condition.data.formula +
            on_part(is_plain ? wall.outward() * at_rest[wall.direction] -
                                   domain.wall_speed(wall) * u.capacity.formula * Variable::u
                             : 0),
        wall);
    std::vector<Formula> carried = is_plain ? std::vector<Formula>() : at_rest;
    if (domain.moves() && (!is_plain || u.capacity.depends_on(Variable::u)))
      carried.emplace_back(Variable::u);
    for (const Formula &part : carried) {
      add(on_part(part), wall);
      add(on_part(-part), wall);
    }
  }
}

// Where the flux jumps in space, its divergence is more than its derivative shows.
bool Barriers::holds(Side side, double level, Interval times) const {
  const auto at_level = [&](Region region) {
    region.t() = times;
    region.u() = {level, level};
    return region;
  };
  return !flux_(at_level(conditions_.front().region)).jumps &&
         std::ranges::all_of(conditions_, [&](const Condition &condition) {
           return is_nowhere_positive(condition.push[static_cast<int>(side)],
                                      at_level(condition.region));
         });
}

// The box of a mesh file holds more than the domain, so its data are known only at the nodes. So
// are those on a part of a wall.
Interval range_of_data(const Component &u, const Domain &domain, Interval times,
                       const Formula *initial) {
  Interval range;
  const auto add = [&](const Formula &data, std::optional<Wall> wall, Interval when) {
    if (data.constant())
      return range.include(*data.constant());
    if (domain.geometry() != nullptr)
      return;
    const Formula in_box = domain.pull_back(data);
    Region region = region_of(domain, wall);
    region.t() = when;
    for (int axis = 0; axis <= Region::time_axis; ++axis)
      if (!in_box.depends_on(static_cast<Variable>(axis)))
        region.axes[axis].upper = region.axes[axis].lower;
    range = {0 - largest_value(Encloser({-in_box}), region, -range.lower),
             largest_value(Encloser({in_box}), region, range.upper)};
  };
  if (initial != nullptr)
    add(*initial, {}, {times.lower, times.lower});
  for (const BoundaryCondition &condition : u.boundary)
    if ((condition.kind == BoundaryKind::value &&
         (condition.is_whole() || condition.data.formula.constant())) ||
        condition.kind == BoundaryKind::free)
      add(condition.data.formula, condition.wall, times);
  return range;
}

Bounds::Bounds(const Equation &equation)
    : equation_(equation), barriers_(equation.components.front(), equation.domain),
      range_(Interval::whole()) {}

// Without a reaction a steady state forgets the guess, if Dirichlet data hold it.
void Bounds::start(const Field &u) {
  if (!equation_.has_comparison_principle)
    return;
  const Component &terms = equation_.scalar();
  fixed_ = DirichletData(equation_, u.support).nodes();
  const bool forgets = equation_.is_steady() && equation_.has_dirichlet_data() &&
                       !terms.source.depends_on(Variable::u);
  range_ = range_of_data(terms, equation_.domain, equation_.times(),
                         forgets ? nullptr : &terms.initial.formula);
  if (!forgets)
    range_.include(range_of(u.support, u.values));
}

Interval Bounds::after(const Field &u, Interval found, Interval times) const {
  if (range_.contains(found.lower) && range_.contains(found.upper))
    return range_;
  Interval range = range_;
  for (const Offset i : fixed_)
    range.include(u.values[i]);
  if (u.support.is_part())
    range = {0 - ranks::maximum(-range.lower), ranks::maximum(range.upper)};
  if (!(range.width() >= 0))
    return found;
  return {found.lower < range.lower ? widened(Side::lower, range.lower, found.lower, times)
                                    : range.lower,
          found.upper > range.upper ? widened(Side::upper, range.upper, found.upper, times)
                                    : range.upper};
}

// Zero is tried by itself: it is the commonest barrier, and often has none beyond it.
double Bounds::widened(Side side, double bound, double value, Interval times) const {
  if (barriers_.holds(side, bound, times))
    return bound;
  if (Interval::between(bound, value).contains(0) && barriers_.holds(side, 0, times))
    return 0;
  if (!barriers_.holds(side, value, times))
    return value;
  constexpr int halvings = 40;
  for (int k = 0; k < halvings; ++k) {
    const double middle = 0.5 * (bound + value);
    (barriers_.holds(side, middle, times) ? value : bound) = middle;
  }
  return value;
}

} // namespace kinemesh::internal
