#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/output/mesh_formats.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

constexpr int cell_group = 2 * max_dimension + 1;

/// Gmsh's element types by dimension: point, line, quadrangle, hexahedron.
constexpr std::array element_types = {15, 1, 3, 5};

class GmshElements {
public:
  explicit GmshElements(const Block &block) : numbering_(block.subdivided(1)) {}

  /// An element at each index of the range, spanning the given directions.
  void add(const Range &range, const std::vector<int> &directions, int group) {
    for_each_index(range, [&](const Index &first) {
      fmt::format_to(std::back_inserter(lines_), "{0} {1} 2 {2} {2}", ++count_,
                     element_types[directions.size()], group);
      for (int k = 0; k < 1 << directions.size(); ++k) {
        Index corner = first;
        for (std::size_t a = 0; a < directions.size(); ++a)
          corner[directions[a]] += corner_around(k) >> a & 1;
        fmt::format_to(std::back_inserter(lines_), " {}", numbering_.offset(corner) + 1);
      }
      lines_ += '\n';
    });
  }

  std::string text() const {
    return fmt::format("$Elements\n{}\n{}$EndElements\n", count_, lines_);
  }

private:
  Block numbering_;
  std::string lines_;
  Offset count_ = 0;
};

} // namespace

std::string gmsh_text(const Mesh &mesh) {
  const Block &block = mesh.block;
  const int dim = block.dimension();
  std::string text =
      fmt::format("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", 2 * dim + 1);
  for (const Wall &wall : walls(dim))
    text += fmt::format("{} {} \"{}_{}\"\n", dim - 1, wall.number() + 1, axis_names[wall.direction],
                        wall.side == Side::lower ? "min" : "max");
  text += fmt::format("{} {} \"domain\"\n$EndPhysicalNames\n$Nodes\n{}\n", dim, cell_group,
                      block.node_range().count());
  Offset number = 0;
  for_each_index(block.node_range(), [&](const Index &i) {
    fmt::format_to(std::back_inserter(text), "{} {}\n", ++number,
                   fmt::join(mesh.node(block.offset(i)), " "));
  });

  std::vector<int> directions = {0, 1, 2};
  directions.resize(dim);
  GmshElements elements(block);
  for (const Wall &wall : walls(dim)) {
    std::vector<int> along = directions;
    std::erase(along, wall.direction);
    const int layer = block.wall_range(wall).begin[wall.direction];
    elements.add(block.cell_range().with(wall.direction, layer, layer + 1), along,
                 wall.number() + 1);
  }
  elements.add(block.cell_range(), directions, cell_group);
  return text + "$EndNodes\n" + elements.text();
}

std::string plot3d_text(const Mesh &mesh) {
  const Range nodes = mesh.block.node_range();
  std::string text = fmt::format("1\n{}\n", fmt::join(nodes.end, " "));
  for (int d = 0; d < max_dimension; ++d)
    for_each_index(nodes, [&](const Index &i) {
      fmt::format_to(std::back_inserter(text), "{}\n", mesh.node(mesh.block.offset(i))[d]);
    });
  return text;
}

} // namespace kinemesh::internal
