// From the elements of a Gmsh file to a domain.
#include "mesh_file.h"

#include <kinemesh/base/error.h>
#include <kinemesh/equation/domain.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/settings/readers.h>

#include <boost/pending/disjoint_sets.hpp>
#include <fmt/format.h>

#include <set>

namespace kinemesh::internal {

const Key<std::filesystem::path>
    mesh_file_key(mesh_file_path, "", table_reader(),
                  "Optional: a Gmsh file of quadrilaterals or hexahedra, in format 2.2 or 4.1, in "
                  "place of the box. Its walls are keys of Boundary, as 'Id 3' or by their names.");
const Key<int> refinements_key("Mesh/Refinements", "0", readers::integer(0, 20),
                               "How often each cell of Domain/Mesh file is halved.");

namespace {

struct WallShape {
  Text wall;
  Text text;
  Formula formula;
};

WallShape read_shape(const Text &text, const Scope &scope) {
  const std::size_t colon = text.view().find(':');
  if (colon == std::string_view::npos)
    text.refuse("write a wall's name and a formula that is zero on it, as 'hole: x^2 + y^2 - 1'");
  const Text formula = text.substr(colon + 1).trimmed();
  return {text.substr(0, colon).trimmed(), formula,
          readers::formula(Dependence::space)(formula, scope)};
}

const Key<std::vector<WallShape>> shapes_key(
    "Domain/Wall shapes", "",
    [](const Text &text, const Scope &scope) {
      std::vector<WallShape> shapes;
      for (const Text &piece : text.split(';'))
        shapes.push_back(read_shape(piece, scope));
      return shapes;
    },
    "For curved walls of a mesh file, formulas that are zero on them, as 'hole: x^2 + 4*y^2 - 1; "
    "Id 3: y - sin(x)'. Planes, circles, cylinders and spheres are recognised without one.");

/// Relative to a face's size: how far its nodes may be from a shape that is given for it.
constexpr double farthest_from_shape = 0.01;

/// Every rank holds the whole of such a mesh.
constexpr double most_cells = 2e7;

using Element = GmshMesh::Element;
using Outline = Geometry::Outline;

[[noreturn]] void refuse(const GmshMesh &mesh, const Element &cell, const std::string &fault) {
  throw InputError(fmt::format("{}:{}: the cell at {} {}", mesh.file, cell.line,
                               describe(mesh.nodes[cell.nodes.front()], mesh.dimension), fault));
}

/// The least and the greatest Jacobian at a cell's corners.
std::pair<double, double> corner_jacobians(const GmshMesh &mesh, const Element &cell) {
  return with_dimension(mesh.dimension, [&]<int dim>(Constant<dim>) {
    std::array<Vec<dim>, 8> x{};
    for (int k = 0; k < 1 << dim; ++k)
      x[corner_around(k)] = make_vec<dim>([&](int d) { return mesh.nodes[cell.nodes[k]][d]; });
    std::array<double, 1 << dim> jacobians{};
    for (int corner = 0; corner < 1 << dim; ++corner)
      jacobians[corner] = corner_frame<dim>(x, {1, 2, 4}, 0, corner).jacobian();
    return std::pair(std::ranges::min(jacobians), std::ranges::max(jacobians));
  });
}

/// Gmsh orients the cells of a surface as the model does, so all of them may run clockwise.
std::vector<Element> oriented_cells(const GmshMesh &mesh) {
  std::vector<Element> cells;
  std::set<std::set<int>> seen; // format 2.2 repeats a cell for each of its groups
  std::map<int, int> votes;
  for (const Element &cell : mesh.cells)
    if (seen.emplace(cell.nodes.begin(), cell.nodes.end()).second) {
      cells.push_back(cell);
      votes[cell.entity] += corner_jacobians(mesh, cell).second > 0 ? 1 : -1;
    }

  constexpr double rounding = 1e-10;
  for (Element &cell : cells) {
    for (std::size_t k = 0; k < cell.nodes.size() && votes[cell.entity] < 0; k += 4)
      std::swap(cell.nodes[k + 1], cell.nodes[k + 3]);
    const Point &first = mesh.nodes[cell.nodes[0]];
    for (const int node : cell.nodes)
      if (mesh.dimension == 2 &&
          std::abs(mesh.nodes[node][2] - first[2]) > rounding * distance(mesh.nodes[node], first))
        refuse(mesh, cell,
               "does not lie in a plane z = const; draw it in x and y, or mesh a volume with gmsh "
               "-3");
    const auto [least, greatest] = corner_jacobians(mesh, cell);
    if (!(greatest > 0))
      refuse(mesh, cell, "is inverted; list its nodes in the other sense, or mesh again");
    if (!(least > rounding * greatest))
      refuse(mesh, cell,
             "is inverted or not convex at a corner; mesh again with smaller cells there, or with "
             "'Mesh.Smoothing = 20;'");
  }
  return cells;
}

/// The faces that only one cell has. Refuses a mesh in several parts: their seam would be a wall
/// that nobody has asked for.
std::map<FaceKey, Geometry::Face>
boundary_of(const GmshMesh &mesh, const std::vector<Element> &cells, const Topology &topology) {
  std::map<FaceKey, Geometry::Face> faces;
  std::map<FaceKey, int> counts;
  boost::disjoint_sets_with_storage<> parts(cells.size());
  for (int cell = 0; cell < topology.cell_count(); ++cell)
    for (const Wall &side : walls(mesh.dimension)) {
      const FaceKey key = face_key(face_nodes(topology, cell, side));
      if (++counts[key] > 2)
        refuse(mesh, cells[cell], "overlaps another; remove the doubled part of the model");
      if (const auto [face, is_new] = faces.emplace(key, Geometry::Face{cell, side, 0, 0});
          !is_new) {
        parts.union_set(cell, face->second.cell);
        faces.erase(face);
      }
    }
  for (int cell = 0; cell < topology.cell_count(); ++cell)
    if (parts.find_set(cell) != parts.find_set(0))
      refuse(mesh, cells[cell],
             "is not joined to the first cell; join parts that touch with 'Coherence;' in the .geo "
             "file, and give separate ones a case each");
  return faces;
}

void give_shapes(const Settings &settings, Outline &outline) {
  for (const WallShape &given : settings[shapes_key])
    for (const int wall : walls_called(outline.walls, given.wall.view(), given.wall)) {
      const LevelSet &shape = outline.walls[wall].shape.emplace(given.formula);
      for (const Geometry::Face &face : outline.faces) {
        const std::vector<int> nodes = face_nodes(outline.topology, face.cell, face.side);
        const double size = distance(outline.nodes[nodes.front()], outline.nodes[nodes.back()]);
        for (const int node : nodes)
          if (const auto [value, gradient] = shape.at(outline.nodes[node]);
              face.wall == wall &&
              !(std::abs(value) < farthest_from_shape * size * distance(gradient, {})))
            given.text.refuse(
                fmt::format("this is {:.3g} with the slope {:.3g} at the wall's node {}; it must "
                            "be zero there, and have a slope",
                            value, distance(gradient, {}),
                            describe(outline.nodes[node], outline.topology.dimension)));
      }
    }
}

Geometry make_geometry(const Settings &settings) {
  const Text file = settings.text(mesh_file_path);
  Outline outline;
  try {
    outline = outline_of(read_gmsh(settings[mesh_file_key]));
  } catch (const InputError &error) {
    file.refuse(error.what());
  }
  const int dimension = outline.topology.dimension;
  if (dimension != settings.dimension())
    file.refuse(fmt::format("this mesh has {0} dimensions; set Dimension = {0}", dimension));
  give_shapes(settings, outline);

  const Text refinements = settings.text(refinements_key.path);
  const int times = settings[refinements_key];
  if (const double count = std::ldexp(outline.topology.cell_count(), dimension * times);
      count > most_cells)
    refinements.refuse(fmt::format("this makes {:.3g} cells, and the limit is {:.3g}; refine less",
                                   count, most_cells));
  Geometry geometry = Geometry(std::move(outline)).refined(times);
  if (!(min_corner_jacobian(geometry.rest()) > 0))
    refinements.refuse(fmt::format("a curved wall cuts through the cells near {}; mesh the wall "
                                   "more finely there",
                                   describe_worst_cell(geometry.rest())));
  return geometry;
}

} // namespace

Outline outline_of(const GmshMesh &mesh) {
  const std::vector<Element> cells = oriented_cells(mesh);
  Outline outline{{.dimension = mesh.dimension}, {}, {}, {}};
  std::vector<int> numbers(mesh.nodes.size(), -1); // the model's points need not be in any cell
  for (const Element &cell : cells)
    for (int corner = 0; corner < 1 << mesh.dimension; ++corner) {
      const int node = cell.nodes[corner_around(corner)];
      if (numbers[node] < 0) {
        numbers[node] = static_cast<int>(outline.nodes.size());
        std::copy_n(mesh.nodes[node].begin(), mesh.dimension, outline.nodes.emplace_back().begin());
      }
      outline.topology.nodes.push_back(numbers[node]);
    }

  // Without any physical groups, walls go by the numbers of the model's curves or surfaces.
  const bool has_groups =
      std::ranges::any_of(mesh.faces, [](const Element &face) { return !face.groups.empty(); });
  std::map<FaceKey, Geometry::Face> faces = boundary_of(mesh, cells, outline.topology);
  std::map<FaceKey, std::set<int>> ids;
  for (Element element : mesh.faces) {
    for (int &node : element.nodes)
      node = numbers[node];
    if (const auto face = faces.find(face_key(element.nodes)); face != faces.end()) {
      face->second.entity = element.entity;
      for (const int id : has_groups ? element.groups : std::vector{element.entity})
        ids[face->first].insert(id);
    }
  }

  for (const auto &[key, face] : faces)
    outline.add_face(face.cell, face.side, {ids[key].begin(), ids[key].end()}, face.entity);
  for (Geometry::NamedWall &wall : outline.walls)
    for (const auto &[id, name] : mesh.face_names)
      if (std::ranges::count(wall.ids, id) > 0)
        wall.names[id] = name;
  return outline;
}

// A study reads its case many times, so the last geometry is kept.
std::shared_ptr<const Geometry> read_geometry(const Settings &settings) {
  const std::filesystem::path path = settings[mesh_file_key];
  if (path.empty()) {
    settings.refuse_if_changed({refinements_key.path, shapes_key.path},
                               "this needs " + mesh_file_key.path);
    return nullptr;
  }

  std::error_code ignored;
  const auto source =
      std::tuple(path, last_write_time(path, ignored), file_size(path, ignored),
                 settings.dimension(), settings[refinements_key],
                 settings.resolved_text(shapes_key.path), settings.resolved_text("Definitions"));
  static std::remove_const_t<decltype(source)> last_source;
  static std::shared_ptr<const Geometry> last;
  if (source != last_source) {
    last = std::make_shared<const Geometry>(make_geometry(settings));
    last_source = source;
  }
  return last;
}

} // namespace kinemesh::internal
