#pragma once

#include <kinemesh/grid/block.h>

#include <memory>
#include <vector>

namespace kinemesh::internal {

/// How the cells of an unstructured mesh join its nodes. Its Block lists the nodes in one row along
/// x, and the cells likewise, so whatever works node by node serves both kinds of mesh.
///
/// Meshes that a mover moves have degree 1, and every rank holds all of them. The others show a
/// solution on curved or refined cells, and each rank holds its own cells.
struct Topology {
  int nodes_per_cell() const {
    return (degree + 1) * (dimension > 1 ? degree + 1 : 1) * (dimension > 2 ? degree + 1 : 1);
  }
  int cell_count() const { return static_cast<int>(nodes.size()) / nodes_per_cell(); }
  std::span<const int> nodes_of(Offset cell) const {
    return std::span(nodes).subspan(cell * nodes_per_cell(), nodes_per_cell());
  }
  /// The node at a corner of a cell; bit d of `corner` is the step in direction d.
  int corner(Offset cell, int corner) const {
    const int row = degree + 1;
    return nodes_of(
        cell)[degree * ((corner & 1) + row * ((corner >> 1 & 1) + row * (corner >> 2)))];
  }

  int dimension;
  int degree = 1; ///< of both the cells' shape and the fields
  int node_count = 0;
  std::vector<int> nodes = {};                   ///< of each cell, in lexicographic order
  std::vector<std::vector<int>> wall_nodes = {}; ///< for each wall, in ascending order

  // Of a mesh that is moved.
  std::vector<std::array<int, 2>> edges = {};
  Array convexity_at_rest = {}; ///< of each cell
  /// Each cell of `coarse` is halved so many times, and its parts are listed together.
  std::shared_ptr<const Topology> coarse = nullptr;
  int refinements = 0;

  // Of a mesh that shows a solution.
  std::vector<long> labels = {};              ///< of the nodes, the same on all ranks
  int owned_nodes = 0;                        ///< the first so many are this rank's, and no other's
  std::vector<std::array<int, 3>> lines = {}; ///< corners in a row across a face
};

/// The lexicographic place of a point within a cell that has `count` of them a direction.
inline int place_in_cell(const Index &point, int count) {
  return point[0] + count * (point[1] + count * point[2]);
}

/// The corners on one face of a cell, in lexicographic order.
std::vector<int> face_corners(int dimension, const Wall &side);

/// Identifies a face by its nodes, whichever cell it is seen from.
using FaceKey = std::array<int, 4>;
FaceKey face_key(std::span<const int> nodes);
std::vector<int> face_nodes(const Topology &topology, Offset cell, const Wall &side);

/// Each edge once.
std::vector<std::array<int, 2>> find_edges(const Topology &topology);

} // namespace kinemesh::internal
