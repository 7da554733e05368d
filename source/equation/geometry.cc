#include <kinemesh/base/names.h>
#include <kinemesh/base/text.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <ranges>
#include <set>

namespace kinemesh::internal {

namespace {

/// Of Newton's method, from a point that is a part of a cell away.
constexpr int projections = 5;

/// Surfaces that meet at an angle with a smaller sine are tangent.
constexpr double least_sine = 0.1;

using Outline = Geometry::Outline;

/// The surfaces near a point, as planes at right angles that meet where those do.
class TangentPlanes {
public:
  TangentPlanes(const std::vector<Geometry::Surface> &all, const std::vector<int> &surfaces,
                const Point &point) {
    for (const int surface : surfaces) {
      const auto [value, gradient] = all[surface].shape->at(point);
      const double length = norm(Vec<3>{gradient});
      const Vec<3> normal = (1 / length) * Vec<3>{gradient};
      const Vec<3> rest = along(normal);
      if (!(norm(rest) > least_sine))
        continue;
      to_planes_ =
          to_planes_ - ((value / length + dot(normal, to_planes_)) / dot(rest, rest)) * rest;
      normals_.push_back((1 / norm(rest)) * rest);
    }
  }

  std::size_t count() const { return normals_.size(); }
  const Vec<3> &to_planes() const { return to_planes_; }

  Vec<3> along(Vec<3> vector) const {
    for (const Vec<3> &normal : normals_)
      vector = vector - dot(vector, normal) * normal;
    return vector;
  }

private:
  std::vector<Vec<3>> normals_;
  Vec<3> to_planes_;
};

Mesh mesh_of(const Topology &topology, const std::vector<Point> &nodes) {
  Mesh mesh{Block(std::make_shared<const Topology>(topology))};
  for (int node = 0; node < topology.node_count; ++node)
    mesh.set_node(node, nodes[node]);
  return mesh;
}

Mesh completed_mesh(Outline &outline) {
  Topology &topology = outline.topology;
  topology.node_count = static_cast<int>(outline.nodes.size());
  topology.edges = find_edges(topology);
  topology.convexity_at_rest = convexities(mesh_of(topology, outline.nodes));
  std::vector<std::set<int>> on_walls(outline.walls.size());
  for (const Geometry::Face &face : outline.faces)
    for (const int node : face_nodes(topology, face.cell, face.side))
      on_walls[face.wall].insert(node);
  for (const std::set<int> &nodes : on_walls)
    topology.wall_nodes.emplace_back(nodes.begin(), nodes.end());
  return mesh_of(topology, outline.nodes);
}

/// The faces of a cell, and in 3D its edges, each as the sides that meet in it.
std::vector<std::vector<Wall>> parts_of_cell(int dimension) {
  std::vector<std::vector<Wall>> parts;
  for (const Wall &side : walls(dimension)) {
    parts.push_back({side});
    for (const Wall &other : walls(dimension))
      if (dimension == 3 && other.direction > side.direction)
        parts.push_back({side, other});
  }
  return parts;
}

FaceKey key_of_part(const Topology &topology, int cell, const std::vector<Wall> &sides) {
  std::vector<int> nodes;
  for (const int corner : face_corners(topology.dimension, sides.front()))
    if ((corner >> sides.back().direction & 1) == static_cast<int>(sides.back().side))
      nodes.push_back(topology.corner(cell, corner));
  return face_key(nodes);
}

/// A point of a cell that is cut into `parts` a direction, as the weights of the cell's corners.
/// Those are the same from every cell that has the point.
std::map<int, long> weights_of(const Topology &topology, int cell, const Index &point, int parts) {
  std::map<int, long> weights;
  for (int corner = 0; corner < 1 << topology.dimension; ++corner) {
    long weight = 1;
    for (int d = 0; d < topology.dimension; ++d)
      weight *= (corner >> d & 1) != 0 ? point[d] : parts - point[d];
    if (weight > 0)
      weights[topology.corner(cell, corner)] = weight;
  }
  return weights;
}

} // namespace

bool Geometry::NamedWall::is_called(std::string_view name) const {
  const auto is_same = [&](const std::string &own) {
    return normal_spelling(own) == normal_spelling(name);
  };
  return std::ranges::any_of(names, [&](const auto &entry) { return is_same(entry.second); }) ||
         std::ranges::any_of(ids, [&](int id) { return is_same(fmt::format("Id {}", id)); });
}

std::vector<int> walls_called(const std::vector<Geometry::NamedWall> &walls, std::string_view name,
                              const Text &place) {
  std::vector<int> numbers;
  std::set<std::string> names;
  for (int number = 0; number < std::ssize(walls); ++number) {
    if (walls[number].is_called(name))
      numbers.push_back(number);
    for (const auto &[id, own] : walls[number].names)
      names.insert(own);
    for (const int id : walls[number].ids)
      names.insert(fmt::format("Id {}", id));
  }
  if (!numbers.empty())
    return numbers;
  const bool has_names =
      std::ranges::any_of(walls, [](const auto &wall) { return !wall.names.empty(); });
  place.refuse(fmt::format(
      "the mesh has no wall '{}' on its boundary{}{}", name,
      names.empty() ? "" : fmt::format("; choose from {}", fmt::join(names, ", ")),
      has_names ? "" : ". To name a wall, give it a physical group, and save without -save_all"));
}

Geometry::Geometry(Outline &outline, std::vector<Surface> surfaces)
    : rest_(completed_mesh(outline)), faces_(outline.faces), walls_(outline.walls),
      surfaces_(std::move(surfaces)) {
  find_boundary_nodes();
  find_curved_parts();
  project(rest_);
}

void Geometry::find_boundary_nodes() {
  std::map<int, std::set<int>> surfaces_at;
  for (const Face &face : faces_)
    for (const int node : face_nodes(*rest_.block.topology(), face.cell, face.side))
      surfaces_at[node].insert(face.surface);
  for (const auto &[node, numbers] : surfaces_at) {
    const std::vector<int> surfaces(numbers.begin(), numbers.end());
    const bool slides =
        std::ssize(surfaces) < rest_.dimension() &&
        std::ranges::all_of(surfaces, [&](int k) { return surfaces_[k].shape.has_value(); }) &&
        TangentPlanes(surfaces_, surfaces, rest_.node(node)).count() == surfaces.size();
    boundary_nodes_.push_back({node, surfaces, slides});
  }
}

// In 3D a cell may touch a wall with no more than an edge, so all cells are searched.
void Geometry::find_curved_parts() {
  const Topology &topology = *rest_.block.topology();
  const std::vector<std::vector<Wall>> parts = parts_of_cell(topology.dimension);
  std::map<FaceKey, std::set<int>> surfaces_at;
  for (const Face &face : faces_)
    for (const std::vector<Wall> &sides : parts)
      if (std::ranges::count(sides, face.side.number(), &Wall::number) > 0)
        surfaces_at[key_of_part(topology, face.cell, sides)].insert(face.surface);
  std::erase_if(surfaces_at, [&](const auto &entry) {
    return std::ranges::none_of(entry.second, [&](int k) { return surfaces_[k].is_curved; }) ||
           std::ranges::any_of(entry.second, [&](int k) { return !surfaces_[k].shape; });
  });

  for (int cell = 0; cell < topology.cell_count() && !surfaces_at.empty(); ++cell)
    for (const std::vector<Wall> &sides : parts)
      if (const auto found = surfaces_at.find(key_of_part(topology, cell, sides));
          found != surfaces_at.end())
        curved_parts_[cell].push_back({sides, {found->second.begin(), found->second.end()}});
}

Point Geometry::projected(Point point, const std::vector<int> &surfaces) const {
  const bool is_curved =
      std::ranges::any_of(surfaces, [&](int k) { return surfaces_[k].is_curved; });
  for (int k = 0; k < (is_curved ? projections : 1); ++k)
    point = (Vec<3>{point} + TangentPlanes(surfaces_, surfaces, point).to_planes()).components;
  return point;
}

// Edges are bent first. A face then needs only what its edges have left, which is nothing on them.
Point Geometry::place(const Mesh &mesh, const CellPoint &point, int below_dimension) const {
  Vec<3> result{position(mesh, point)};
  const auto parts = curved_parts_.find(point.cell[0]);
  if (parts == curved_parts_.end())
    return result.components;
  for (const auto &[sides, surfaces] : parts->second) {
    const int dimension = mesh.dimension() - static_cast<int>(sides.size());
    double weight = 1;
    CellPoint on_part = point;
    for (const auto &[d, side] : sides) {
      on_part.local[d] = side == Side::upper ? 1 : 0;
      weight *= 1 - std::abs(point.local[d] - on_part.local[d]);
    }
    if (dimension >= below_dimension || weight == 0)
      continue;
    const Point straight = place(mesh, on_part, dimension);
    result = result + weight * (Vec<3>{projected(straight, surfaces)} - Vec<3>{straight});
  }
  return result.components;
}

void Geometry::project(Mesh &mesh) const {
  for (const auto &[node, surfaces, slides] : boundary_nodes_)
    mesh.set_node(node, slides ? projected(mesh.node(node), surfaces) : rest_.node(node));
}

void Geometry::make_tangential(const Mesh &mesh, VectorArray &shifts) const {
  for (const auto &[node, surfaces, slides] : boundary_nodes_) {
    Vec<3> shift;
    for (int d = 0; d < mesh.dimension() && slides; ++d)
      shift[d] = shifts[d][node];
    if (slides)
      shift = TangentPlanes(surfaces_, surfaces, mesh.node(node)).along(shift);
    for (int d = 0; d < mesh.dimension(); ++d)
      shifts[d][node] = shift[d];
  }
}

std::vector<int> Geometry::curved_cells() const {
  std::vector<int> cells;
  cells.reserve(curved_parts_.size());
  for (const auto &[cell, parts] : curved_parts_)
    cells.push_back(cell);
  return cells;
}

std::optional<Point> Geometry::on_faceted_wall() const {
  for (const Face &face : faces_)
    if (surfaces_[face.surface].is_facet)
      return rest_.node(face_nodes(*rest_.block.topology(), face.cell, face.side).front());
  return std::nullopt;
}

Geometry Geometry::refined(int times) const {
  Outline fine = Outline{*rest_.block.topology(), {}, faces_, walls_}.subdivided(
      times, [&](const CellPoint &point) { return place(rest_, point); });
  return {fine, surfaces_};
}

void Outline::add_face(int cell, const Wall &side, const std::vector<int> &ids, int entity) {
  const auto wall = std::ranges::find(walls, ids, &NamedWall::ids) - walls.begin();
  if (wall == std::ssize(walls))
    walls.push_back({ids});
  faces.push_back({cell, side, static_cast<int>(wall), entity});
}

Outline Outline::subdivided(int times, FunctionRef<Point(const CellPoint &)> place) const {
  const Topology &coarse = topology;
  const int dimension = coarse.dimension;
  const int parts = 1 << times;
  const Block lattice(dimension, Index{parts, parts, parts}, 0);
  Outline fine{
      {.dimension = dimension, .coarse = std::make_shared<Topology>(coarse), .refinements = times},
      {},
      {},
      walls};

  std::map<std::map<int, long>, int> shared; // the nodes on the coarse cells' faces
  std::vector<int> numbers(lattice.size());
  for (int cell = 0; cell < coarse.cell_count(); ++cell) {
    for_each_index(lattice.node_range(), [&](const Index &i) {
      const int next = static_cast<int>(fine.nodes.size());
      std::map<int, long> weights = weights_of(coarse, cell, i, parts);
      int &number = numbers[lattice.offset(i)] = next;
      if (std::ssize(weights) < 1 << dimension)
        number = shared.emplace(std::move(weights), next).first->second;
      if (number == next)
        fine.nodes.push_back(
            place({{cell}, {1.0 * i[0] / parts, 1.0 * i[1] / parts, 1.0 * i[2] / parts}}));
    });
    for (const Offset child : lattice.offsets(lattice.cell_range()))
      for (int corner = 0; corner < 1 << dimension; ++corner)
        fine.topology.nodes.push_back(numbers[child + corner_offset(lattice.strides(), corner)]);
  }

  for (const Face &face : faces) {
    const int layer = face.side.side == Side::upper ? parts - 1 : 0;
    for_each_index(lattice.cell_range().with(face.side.direction, layer, layer + 1),
                   [&](const Index &child) {
                     fine.faces.emplace_back(face).cell =
                         (face.cell << (dimension * times)) + place_in_cell(child, parts);
                   });
  }
  return fine;
}

} // namespace kinemesh::internal
