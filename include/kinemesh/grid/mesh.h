#pragma once

#include <kinemesh/grid/block.h>

namespace kinemesh::internal {

struct Box {
  Point lower;
  Point upper;

  double length(int d) const { return upper[d] - lower[d]; }
};

/// Node positions. The cells between them are multilinear, unless the block's topology has a higher
/// degree.
struct Mesh {
  explicit Mesh(const Block &block) : block(block), x(block.make_vector_array()) {}

  static Mesh uniform(const Block &block, const Box &box);

  int dimension() const { return block.dimension(); }
  Point node(Offset i) const;
  void set_node(Offset i, const Point &point);
  Box bounding_box() const;

  /// "x = 0.5, y = 1", for messages.
  std::string describe_node(Offset i) const { return describe(node(i), dimension()); }

  /// Of the node that each rank offers, the one with the largest value.
  std::string describe_worst(Offset i, double value) const;

  /// Becomes the mesh a `fraction` of the straight way from `start` to `end`.
  void blend(const Mesh &start, const Mesh &end, double fraction);

  Block block;
  VectorArray x;
};

/// The exact volume of each cell in `cells`.
void cell_volumes(const Mesh &mesh, const Range &cells, Array &volumes);
double total_volume(const Mesh &mesh);

/// The same two with the chart's weight, for a radial one.
void true_volumes(const Mesh &mesh, const Range &cells, Array &volumes);
double true_volume(const Mesh &mesh);

/// The farthest that a node differs in one coordinate, in cells of the uniform mesh of a box.
double largest_move(const Mesh &from, const Mesh &to);

} // namespace kinemesh::internal
