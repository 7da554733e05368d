#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/mesh_formats.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace kinemesh::internal {
namespace {

constexpr int cell_group = 2 * max_dimension + 1;

/// Gmsh's element types by dimension: point, line, quadrangle, hexahedron.
constexpr std::array element_types = {15, 1, 3, 5};

/// An element at each index of a range, spanning some directions.
struct Elements {
  Range range;
  std::vector<int> directions;
  int group;
};

std::vector<Elements> elements_of(const Block &block) {
  std::vector<int> directions = {0, 1, 2};
  directions.resize(block.dimension());
  std::vector<Elements> all;
  for (const Wall &wall : walls(block.dimension())) {
    std::vector<int> along = directions;
    std::erase(along, wall.direction);
    const int layer = block.wall_range(wall).begin[wall.direction];
    all.push_back(
        {block.cell_range().with(wall.direction, layer, layer + 1), along, wall.number() + 1});
  }
  all.push_back({block.cell_range(), directions, cell_group});
  return all;
}

void write_elements(NewFile &file, const Block &numbering) {
  const std::vector<Elements> all = elements_of(numbering);
  Offset count = 0;
  for (const Elements &elements : all)
    count += elements.range.count();
  file.write(fmt::format("$Elements\n{}\n", count));
  Offset number = 0;
  for (const Elements &elements : all)
    for_each_index(elements.range, [&](const Index &first) {
      const std::vector<int> &directions = elements.directions;
      std::string line = fmt::format("{0} {1} 2 {2} {2}", ++number,
                                     element_types[directions.size()], elements.group);
      for (int k = 0; k < 1 << directions.size(); ++k) {
        Index corner = first;
        for (std::size_t a = 0; a < directions.size(); ++a)
          corner[directions[a]] += corner_around(k) >> a & 1;
        fmt::format_to(std::back_inserter(line), " {}", numbering.offset(corner) + 1);
      }
      file.write(line + '\n');
    });
  file.write("$EndElements\n");
}

void write_nodes(NewFile &file, const Mesh &mesh) {
  const Block whole = mesh.block.whole();
  file.write(fmt::format("$Nodes\n{}\n", whole.node_range().count()));
  visit_whole_grid(mesh.block, coordinates_of(mesh),
                   [&](const Index &i, std::span<const double> x) {
                     Point node{};
                     std::ranges::copy(x, node.begin());
                     file.write(fmt::format("{} {}\n", whole.offset(i) + 1, fmt::join(node, " ")));
                   });
  file.write("$EndNodes\n");
}

void write_unstructured(NewFile &file, const Mesh &mesh, const Geometry &geometry) {
  const Topology &topology = *mesh.block.topology();
  std::map<int, std::string> names;
  for (const Geometry::NamedWall &wall : geometry.walls())
    names.insert(wall.names.begin(), wall.names.end());
  file.write(fmt::format("$PhysicalNames\n{}\n", names.size()));
  for (const auto &[id, name] : names)
    file.write(fmt::format("{} {} \"{}\"\n", topology.dimension - 1, id, name));
  file.write("$EndPhysicalNames\n");
  write_nodes(file, mesh);

  std::string elements;
  long count = 0;
  const auto add = [&](int dimension, int group, int entity, std::span<const int> nodes) {
    elements += fmt::format("{} {} 2 {} {}", ++count, element_types[dimension], group, entity);
    for (int k = 0; k < std::ssize(nodes); ++k)
      elements += fmt::format(" {}", nodes[corner_around(k)] + 1);
    elements += '\n';
  };
  for (const Geometry::Face &face : geometry.faces())
    for (const int id : geometry.walls()[face.wall].ids)
      add(topology.dimension - 1, id, face.surface + 1, face_nodes(topology, face.cell, face.side));
  for (int cell = 0; cell < topology.cell_count(); ++cell)
    add(topology.dimension, 1, 1, topology.nodes_of(cell));
  file.write(fmt::format("$Elements\n{}\n{}$EndElements\n", count, elements));
}

} // namespace

void write_gmsh(const std::filesystem::path &path, const Mesh &mesh, const Geometry *geometry) {
  NewFile file(path);
  file.write("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n");
  if (geometry != nullptr) {
    write_unstructured(file, mesh, *geometry);
    return file.commit();
  }

  const int dim = mesh.dimension();
  file.write(fmt::format("$PhysicalNames\n{}\n", 2 * dim + 1));
  for (const Wall &wall : walls(dim))
    file.write(fmt::format("{} {} \"{}_{}\"\n", dim - 1, wall.number() + 1,
                           axis_names[wall.direction], wall.side == Side::lower ? "min" : "max"));
  file.write(fmt::format("{} {} \"domain\"\n$EndPhysicalNames\n", dim, cell_group));
  write_nodes(file, mesh);
  if (ranks::is_first())
    write_elements(file, mesh.block.whole());
  file.commit();
}

void write_plot3d(const std::filesystem::path &path, const Mesh &mesh) {
  NewFile file(path);
  file.write(fmt::format(
      "1\n{}\n",
      fmt::join(Block(mesh.dimension(), mesh.block.whole_cells()).node_range().end, " ")));
  for (int d = 0; d < max_dimension; ++d) {
    const bool is_used = d < mesh.dimension();
    visit_whole_grid(mesh.block, {{mesh.block, mesh.x[is_used ? d : 0]}},
                     [&](const Index &, std::span<const double> x) {
                       file.write(fmt::format("{}\n", is_used ? x[0] : 0));
                     });
  }
  file.commit();
}

} // namespace kinemesh::internal
