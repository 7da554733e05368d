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

const Key<Point>
    lower_key("Domain/Lower corner", "0", readers::point(),
              "The corner of the box with the least coordinates. One number serves all.");
const Key<Point> upper_key("Domain/Upper corner", "1", readers::point(), "The opposite corner.");
const PositionsKey
    map_key("Domain/Map", "", readers::unless("", readers::vector_formula(Dependence::space)),
            "Optional: where the point x, y, z of the box lies in a curved domain, with ';' "
            "between the coordinates. All other formulas use the curved domain's coordinates.");
const PositionsKey
    initial_grid_key(initial_grid_path, "",
                     readers::unless("", readers::vector_formula(Dependence::space)),
                     "Optional: where the node x, y, z of the uniform grid starts in the box. "
                     "Each cell keeps its relative size as the mesh adapts.");

/// Relative to the box: formulas such as sin(pi x) miss the wall by rounding errors.
constexpr double wall_tolerance = 1e-10;

Box read_box(const Settings &settings) {
  const Box box{settings[lower_key], settings[upper_key]};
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
}

Domain::Domain(const Settings &settings)
    : dimension_(settings.dimension()), geometry_(read_geometry(settings)),
      box_(geometry_ ? geometry_->rest().bounding_box() : read_box(settings)),
      map_formulas_(settings[map_key]), map_(read_positions(settings, map_key)),
      initial_grid_(read_positions(settings, initial_grid_key)) {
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

bool Domain::has_curved_cells() const {
  return geometry_ ? geometry_->has_curved_cells() : map_.has_value();
}

std::vector<Point> Domain::images(const Mesh &flat, std::span<const CellPoint> points) const {
  std::vector<Point> places(points.size());
  if (geometry_)
    std::ranges::transform(points, places.begin(),
                           [&](const CellPoint &point) { return geometry_->place(flat, point); });
  else
    std::ranges::transform(positions_in_whole(flat, points), places.begin(),
                           [&](const Point &point) { return image(point); });
  return places;
}

DomainMesh Domain::initial_mesh(const Block &block) const {
  if (geometry_)
    return {geometry_->rest(), std::nullopt};
  Mesh flat = Mesh::uniform(block, box_);
  if (initial_grid_)
    place_nodes(*initial_grid_, "the initial grid", Mesh(flat), 0, flat);
  return place(std::move(flat));
}

DomainMesh Domain::place(Mesh flat) const {
  DomainMesh mesh{std::move(flat), std::nullopt};
  if (map_)
    mesh.bent.emplace(mesh.flat.block);
  bend(mesh);
  return mesh;
}

void Domain::bend(DomainMesh &mesh) const {
  if (geometry_)
    geometry_->project(mesh.flat);
  if (map_)
    map_->evaluate(mesh.flat, mesh.flat.block.node_range(), 0, nullptr, pointers(mesh.bent->x));
}

Point Domain::image(const Point &point) const {
  Point result = point;
  if (map_)
    map_->evaluate({{point.data(), &point[1], &point[2]}}, 1,
                   std::array{result.data(), &result[1], &result[2]});
  return result;
}

// The coordinates are renamed first, since each of the map's formulas may use all of them.
Formula Domain::pull_back(const Formula &formula) const {
  Formula result = formula;
  for (int d = 0; d < dimension_ && map_formulas_; ++d)
    result = result.substitute(coordinate(d), first_derivative(d));
  for (int d = 0; d < dimension_ && map_formulas_; ++d)
    result = result.substitute(first_derivative(d), (*map_formulas_)[d]);
  return result;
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
  if (map_)
    check_key(map_key, "it mirrors the box, so reverse one direction",
              [&] { return place(uniform).physical(); });
  if (initial_grid_)
    check_key(initial_grid_key, "", [&] { return initial_mesh(block).flat; });
}

} // namespace kinemesh::internal
