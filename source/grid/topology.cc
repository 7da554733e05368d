#include <kinemesh/grid/topology.h>

#include <algorithm>

namespace kinemesh::internal {

std::vector<int> face_corners(int dimension, const Wall &side) {
  std::vector<int> corners;
  for (int corner = 0; corner < 1 << dimension; ++corner)
    if ((corner >> side.direction & 1) == static_cast<int>(side.side))
      corners.push_back(corner);
  return corners;
}

FaceKey face_key(std::span<const int> nodes) {
  FaceKey key = {-1, -1, -1, -1};
  std::ranges::copy(nodes, key.begin());
  std::ranges::sort(key);
  return key;
}

std::vector<int> face_nodes(const Topology &topology, Offset cell, const Wall &side) {
  std::vector<int> nodes = face_corners(topology.dimension, side);
  for (int &node : nodes)
    node = topology.corner(cell, node);
  return nodes;
}

std::vector<std::array<int, 2>> find_edges(const Topology &topology) {
  std::vector<std::array<int, 2>> edges;
  for (int d = 0; d < topology.dimension; ++d)
    for (const int corner : face_corners(topology.dimension, {d, Side::lower}))
      for (int cell = 0; cell < topology.cell_count(); ++cell) {
        const int from = topology.corner(cell, corner);
        const int to = topology.corner(cell, corner | 1 << d);
        edges.push_back({std::min(from, to), std::max(from, to)});
      }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

} // namespace kinemesh::internal
