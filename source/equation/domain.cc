#include "mesh_file.h"

#include <kinemesh/base/error.h>
#include <kinemesh/equation/domain.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

using PositionsKey = Key<std::optional<std::vector<Formula>>>;

using CornerKey = Key<std::vector<Formula>>;

const CornerKey lower_key(
    "Domain/Lower corner", "0", readers::moving_point(),
    "The corner of the box with the least coordinates. One number serves all. It may depend on t.");
const CornerKey upper_key("Domain/Upper corner", "1", readers::moving_point(),
                          "The opposite corner.");
const PositionsKey
    map_key("Domain/Map", "", readers::unless("", readers::vector_formula(Dependence::space_time)),
            "Optional: where the point x, y, z of the box lies in a curved domain, with ';' "
            "between the coordinates. It may depend on t. All other formulas use the curved "
            "domain's coordinates.");
const PositionsKey
    initial_grid_key(initial_grid_path, "",
                     readers::unless("", readers::vector_formula(Dependence::space)),
                     "Optional: where the node x, y, z of the uniform grid starts in the box. "
                     "Each cell keeps its relative size as the mesh adapts.");

/// Relative to the box: formulas such as sin(pi x) miss the wall by rounding errors.
constexpr double wall_tolerance = 1e-10;

/// Each of the replacements may use all coordinates, so those are renamed first.
Formula with_coordinates(Formula formula, const std::vector<Formula> &replacements) {
  for (int d = 0; d < std::ssize(replacements); ++d)
    formula = formula.substitute(coordinate(d), first_derivative(d));
  for (int d = 0; d < std::ssize(replacements); ++d)
    formula = formula.substitute(first_derivative(d), replacements[d]);
  return formula;
}

Point at_start(const Settings &settings, const CornerKey &key) {
  Point corner{};
  std::ranges::transform(settings[key], corner.begin(), [&](const Formula &formula) {
    return evaluate(formula, {}, settings[start_key]);
  });
  if (!std::isfinite(distance(corner, {})))
    settings.text(key.path).refuse("this is not finite at the start");
  return corner;
}

Box read_box(const Settings &settings) {
  const Box box{at_start(settings, lower_key), at_start(settings, upper_key)};
  for (int d = 0; d < settings.dimension(); ++d)
    if (box.length(d) <= 0)
      settings.text(settings.is_set(upper_key.path) ? upper_key.path : lower_key.path)
          .refuse(fmt::format(
              "the box runs from {} to {} in {}; the upper corner must lie beyond the lower one",
              box.lower[d], box.upper[d], axis_names[d]));
  return box;
}

std::optional<CoefficientEvaluator> read_positions(const Settings &settings,
                                                   const PositionsKey &key) {
  const auto formulas = settings[key];
  if (!formulas)
    return std::nullopt;
  return CoefficientEvaluator(named(key.path, *formulas), settings.dimension());
}

} // namespace

const Key<double> start_key("Time/Start", "0", readers::real(), "The time of the initial value.");

void place_nodes(const CoefficientEvaluator &positions, const std::string &name,
                 const Mesh &uniform, double time, Mesh &mesh) {
  const Block &block = mesh.block;
  positions.evaluate(uniform, block.node_range(), time, nullptr, pointers(mesh.x));
  for (const Wall &wall : walls(block.dimension())) {
    const int d = wall.direction;
    const double length =
        (uniform.x[d][block.offset(block.cells())] - uniform.x[d][block.offset({})]) *
        block.whole_cells()[d] / block.cells()[d];
    for_each_index(block.boundary_range(wall), [&](const Index &index) {
      const Offset i = block.offset(index);
      if (std::abs(mesh.x[d][i] - uniform.x[d][i]) > wall_tolerance * length)
        throw NumericalError(
            fmt::format("{} takes the node from {} off its wall; wall nodes may only slide", name,
                        uniform.describe_node(i)));
      mesh.x[d][i] = uniform.x[d][i];
    });
  }
  if (!block.chart().is_periodic())
    return;
  const Mesh unshared = mesh;
  for (int d = 0; d < block.dimension(); ++d)
    share_coordinate(block, d, mesh.x[d]);
  for (const Offset i : block.offsets(block.node_range()))
    if (distance(mesh.node(i), unshared.node(i)) >
        wall_tolerance * std::ranges::max(block.chart().period))
      throw NumericalError(
          fmt::format("{} is not periodic: the node from {} does not move as its image does", name,
                      uniform.describe_node(i)));
}

Domain::Domain(const Settings &settings)
    : dimension_(settings.dimension()), start_time_(settings[start_key]),
      geometry_(read_geometry(settings)),
      box_(geometry_ ? geometry_->rest().bounding_box() : read_box(settings)),
      initial_grid_(read_positions(settings, initial_grid_key)) {
  if (!geometry_) {
    read_map(settings);
    read_periods(settings);
  }
  read_coordinates(settings);
  if (!geometry_)
    return;
  settings.refuse_if_changed({equation_type_path},
                             mesh_file_key.path + " takes only transport problems");
  settings.refuse_if_changed(
      {lower_key.path, upper_key.path, map_key.path, initial_grid_key.path, "Boundary/Held line"},
      fmt::format("this is for a box, but the case has {}; remove one of the two", mesh_file_path));
}

Domain::Domain(std::shared_ptr<const Geometry> geometry)
    : dimension_(geometry->rest().dimension()), geometry_(std::move(geometry)),
      box_(geometry_->rest().bounding_box()) {}

void Domain::read_map(const Settings &settings) {
  corners_ = {settings[lower_key], settings[upper_key]};
  map_formulas_ = settings[map_key];
  is_bent_ = map_formulas_.has_value();
  std::vector<Formula> in_box;
  for (int d = 0; d < dimension_; ++d) {
    const Formula share = (Formula(coordinate(d)) - box_.lower[d]) / box_.length(d);
    in_box.emplace_back(coordinate(d));
    for (const Side side : sides)
      if (corners_[static_cast<int>(side)][d].depends_on(Variable::t)) {
        in_box.back() = (1 - share) * corners_.front()[d] + share * corners_.back()[d];
        features_.keys[Feature::moving_domain] = (side == Side::lower ? lower_key : upper_key).path;
      }
  }
  if (!is_bent_ && moves())
    map_formulas_ = in_box;
  for (int d = 0; d < dimension_ && is_bent_; ++d) {
    Formula &image = (*map_formulas_)[d];
    if (image.depends_on(Variable::t))
      features_.keys[Feature::moving_domain] = map_key.path;
    image = with_coordinates(image, in_box);
  }
  if (map_formulas_)
    map_.emplace(
        named(is_bent_ ? map_key.path : features_.keys.at(Feature::moving_domain), *map_formulas_),
        dimension_);
}

bool Domain::has_curved_cells() const {
  return geometry_ ? geometry_->has_curved_cells() : is_bent_;
}

Block Domain::block(Partition partition, int rank) const {
  if (geometry_)
    return geometry_->rest().block.with(chart_);
  partition.chart = chart_;
  return {dimension_, partition, rank};
}

Formula Domain::wall_speed(const Wall &wall) const {
  return moves() ? wall.outward() *
                       corners_[static_cast<int>(wall.side)][wall.direction].derivative(Variable::t)
                 : 0;
}

std::vector<Point> Domain::images(const Mesh &flat, std::span<const CellPoint> points,
                                  double time) const {
  std::vector<Point> places(points.size());
  if (geometry_)
    std::ranges::transform(points, places.begin(),
                           [&](const CellPoint &point) { return geometry_->place(flat, point); });
  else
    std::ranges::transform(positions_in_whole(flat, points), places.begin(),
                           [&](const Point &point) { return image(point, time); });
  return places;
}

DomainMesh Domain::initial_mesh(const Block &block) const {
  if (geometry_) {
    Mesh rest = geometry_->rest();
    rest.block = rest.block.with(chart_);
    return place(std::move(rest));
  }
  Mesh flat = Mesh::uniform(block, box_);
  if (initial_grid_)
    place_nodes(*initial_grid_, "the initial grid", Mesh(flat), 0, flat);
  return place(std::move(flat));
}

Point Domain::on_initial_grid(const Point &point) const {
  Point result = point;
  if (initial_grid_)
    initial_grid_->evaluate({{point.data(), &point[1], &point[2]}}, 1,
                            std::array{result.data(), &result[1], &result[2]});
  return result;
}

DomainMesh Domain::place(Mesh flat) const {
  DomainMesh mesh{std::move(flat), std::nullopt, start_time_};
  if (map_) {
    mesh.bent.emplace(mesh.flat.block);
    bend(mesh);
  }
  return mesh;
}

void Domain::bend(DomainMesh &mesh) const {
  if (geometry_)
    geometry_->project(mesh.flat);
  if (map_)
    map_->evaluate(mesh.flat, mesh.flat.block.node_range(), mesh.time, nullptr,
                   pointers(mesh.bent->x));
}

Point Domain::image(const Point &point, std::optional<double> time) const {
  Point result = point;
  if (map_)
    map_->evaluate({{point.data(), &point[1], &point[2]}, time.value_or(start_time_)}, 1,
                   std::array{result.data(), &result[1], &result[2]});
  return result;
}

Formula Domain::pull_back(const Formula &formula) const {
  return map_formulas_ ? with_coordinates(formula, *map_formulas_) : formula;
}

Point Domain::lengths() const {
  if (geometry_)
    return {box_.length(0), box_.length(1), box_.length(2)};
  Point lengths{};
  constexpr int samples = 16;
  const Block block(dimension_, {samples, samples, samples});
  const DomainMesh mesh = place(Mesh::uniform(block, box_));
  for (int d = 0; d < dimension_; ++d) {
    const Range edges = block.node_range().with(d, 0, samples);
    for_each_index(edges, [&](const Index &index) {
      const Offset i = block.offset(index);
      lengths[d] += distance(mesh.physical().node(i), mesh.physical().node(i + block.stride(d)));
    });
    lengths[d] = map_ ? lengths[d] * samples / static_cast<double>(edges.count()) : box_.length(d);
  }
  return lengths;
}

void Domain::check(const Settings &settings, const Block &block) const {
  if (geometry_)
    return;
  const Mesh uniform = Mesh::uniform(block, box_);
  const auto check_key = [&](const PositionsKey &key, const std::string &cure,
                             const auto &make_mesh) {
    try {
      if (const Mesh mesh = make_mesh(); !(min_corner_jacobian(mesh) > 0))
        throw NumericalError(fmt::format(
            "this folds the mesh near the point {} of the box; {}",
            uniform.describe_node(worst_cell(mesh)),
            total_volume(mesh) < 0 ? cure : "its Jacobian must be positive everywhere"));
    } catch (const NumericalError &error) {
      settings.text(key.path).refuse(error.what());
    }
  };
  if (is_bent_)
    check_key(map_key, "it mirrors the box, so reverse one direction",
              [&] { return place(uniform).physical(); });
  if (initial_grid_)
    check_key(initial_grid_key, "", [&] { return initial_mesh(block).flat; });
}

} // namespace kinemesh::internal
