#include <kinemesh/equation/wall_parts.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// In cells.
constexpr double rounding = 1e-6;

constexpr int checked_times = 7;

Point as_point(const Index &index, double shift = 0) {
  return {index[0] + shift, index[1] + shift, index[2] + shift};
}

} // namespace

WallParts::WallParts(const Equation &equation, const Index &cells)
    : equation_(equation), conditions_(equation.components.front().boundary), cells_(cells) {
  if (!equation.features.has(Feature::divided_wall))
    return;
  for (const BoundaryCondition &condition : conditions_)
    tests_.emplace_back(std::vector{equation.domain.pull_back(condition.where)});
  for (const Wall &wall : walls(equation.dimension)) {
    const auto is_fixed_part = [&](const BoundaryCondition &condition) {
      return condition.number == wall.number() && !condition.is_whole() &&
             !condition.where.depends_on(Variable::t);
    };
    if (std::ranges::any_of(conditions_, is_fixed_part))
      find_changes(wall);
  }
}

Range WallParts::faces_of(const Wall &wall) const {
  return Block(equation_.dimension, cells_).cell_range().with(wall.direction, 0, 1);
}

Point WallParts::in_box(const Point &point) const {
  const Box &box = equation_.domain.box();
  Point uniform{};
  for (int d = 0; d < equation_.dimension; ++d)
    uniform[d] = std::lerp(box.lower[d], box.upper[d], point[d] / cells_[d]);
  return equation_.domain.on_initial_grid(uniform);
}

int WallParts::condition_at(const Wall &wall, Point point, double time) const {
  point[wall.direction] = wall.side == Side::lower ? 0 : cells_[wall.direction];
  const Point x = in_box(point);
  int found = 0;
  for (int k = 0; k < std::ssize(conditions_); ++k) {
    double holds = 0;
    if (conditions_[k].number == wall.number())
      tests_[k].evaluate({{x.data(), &x[1], &x[2]}, time}, 1, std::array{&holds});
    found = holds != 0 ? k : found;
  }
  return found;
}

std::set<int> WallParts::conditions_around(const Wall &wall, const Point &point) const {
  Range faces = faces_of(wall);
  for (int d = 0; d < equation_.dimension; ++d) {
    const Range near = faces.with(d, static_cast<int>(std::floor(point[d] - rounding)),
                                  static_cast<int>(std::floor(point[d] + rounding)) + 1);
    if (d != wall.direction)
      faces = equation_.domain.chart().is_periodic(d) ? near : near.within(faces);
  }
  std::set<int> found;
  for_each_index(faces, [&](const Index &face) {
    found.insert(condition_at(wall, as_point(face, 0.5), equation_.start_time));
  });
  return found;
}

bool WallParts::touches(const BoundaryCondition &condition, const Point &point) const {
  return condition.is_whole() || conditions_around(condition.wall, point)
                                     .contains(static_cast<int>(&condition - conditions_.data()));
}

void WallParts::find_changes(const Wall &wall) {
  const Block whole = equation_.domain.block({cells_});
  for_each_index(whole.owned(whole.wall_range(wall)), [&](const Index &local) {
    const Index node = whole.whole_index(local);
    const std::set<int> around = conditions_around(wall, as_point(node));
    if (around.size() < 2)
      return;
    Point place = as_point(node);
    if (equation_.dimension == 2 && std::ranges::any_of(around, [&](int k) {
          return conditions_[k].kind == BoundaryKind::value;
        })) {
      const int along = 1 - wall.direction;
      const auto condition = [&](double position) {
        place[along] = position;
        return condition_at(wall, place, equation_.start_time);
      };
      Interval range{node[along] - 0.5, node[along] + 0.5};
      for (const int first = condition(range.lower);
           range.width() > rounding * rounding * cells_[along];)
        (condition(range.middle()) == first ? range.lower : range.upper) = range.middle();
      place[along] =
          std::abs(range.middle() - node[along]) < rounding ? node[along] : range.middle();
    }
    changes_.push_back({node, in_box(as_point(node)), in_box(place)});
  });
}

std::optional<Point> WallParts::restore(Mesh &flat) const {
  const Block &block = flat.block;
  const Box &box = equation_.domain.box();
  const double tolerance = rounding * distance(box.lower, box.upper) / block.most_whole_cells();
  std::optional<Point> stray;
  for (const auto &[node, start, place] : changes_)
    if (const Index own = Range{node, {}}.seen_from(block.first()).begin;
        block.node_range().contains(own)) {
      const Point now = flat.node(block.offset(own));
      if (std::min(distance(now, start), distance(now, place)) > tolerance)
        stray = equation_.domain.image(place);
      flat.set_node(block.offset(own), place);
    }
  for (int d = 0; d < block.dimension() && block.chart().is_periodic(); ++d)
    share_coordinate(block, d, flat.x[d]);
  return stray;
}

// Fluxes are integrated over their parts, however small. Only values need whole faces.
void WallParts::check(const Settings &settings) const {
  std::map<std::string, std::set<int>> seen; // the places in a key's chain
  std::map<std::string, std::size_t> lengths;
  for (const BoundaryCondition &condition : conditions_) {
    if (condition.is_whole() || condition.kind != BoundaryKind::value)
      continue;
    const auto first =
        std::ranges::find(conditions_, condition.number, &BoundaryCondition::number) -
        conditions_.begin();
    lengths[condition.key] =
        std::ranges::count(conditions_, condition.number, &BoundaryCondition::number);
    for_each_index(faces_of(condition.wall), [&](const Index &face) {
      const int own = condition_at(condition.wall, as_point(face, 0.5), equation_.start_time);
      seen[condition.key].insert(own - static_cast<int>(first));
      for (int k = 1; k <= checked_times && equation_.domain.moves(); ++k)
        if (condition_at(condition.wall, as_point(face, 0.5),
                         equation_.start_time + equation_.times().width() * k / checked_times) !=
            own)
          settings.text(condition.key)
              .refuse("the domain's motion takes the wall across this change of condition; "
                      "divide the wall by a coordinate that its points keep");
    });
  }
  for (const auto &[key, length] : lengths)
    if (seen[key].size() < length && equation_.dimension > 1)
      settings.text(key).refuse(
          fmt::format("on {} cells, no face of the wall lies in one of these parts; check the "
                      "conditions after 'where', or use more cells",
                      cells_label(cells_, equation_.dimension)));
}

} // namespace kinemesh::internal
