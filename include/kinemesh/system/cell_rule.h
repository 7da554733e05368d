// Integration over all cells of a block at once, point by point of a rule.

#pragma once

#include <kinemesh/grid/mesh.h>

namespace kinemesh::internal {

/// How an equation is tested: over the box around each node, or against its hat function.
enum class Weighting { boxes, galerkin };

constexpr int most_corners = 1 << max_dimension;
using CornerValues = std::array<double, most_corners>;

/// A point of the unit cell, with the corners' hat functions there.
struct RulePoint {
  RulePoint(int dimension, const Point &local, double weight);

  Point local;
  Point centre; ///< of the piece of a face that it stands for, where the area is taken
  double weight;
  CornerValues shapes{};
  std::array<CornerValues, max_dimension> slopes{}; ///< by each local coordinate

  /// A flux with the component F_a across the local coordinate a brings tests[a] F_a to each
  /// corner.
  std::array<CornerValues, max_dimension> tests{};
};

/// For fluxes within a cell. Boxes take them at the middles of its edges, and so get the usual
/// differences; elements take them at Gauss's points.
std::vector<RulePoint> flux_rule(int dimension, Weighting weighting);

/// For a cell's face on a wall, and for its volume. The shapes are each corner's share.
std::vector<RulePoint> wall_rule(int dimension, Weighting weighting, const Wall &wall);
std::vector<RulePoint> volume_rule(int dimension, Weighting weighting);

/// The index of a corner within its cell.
inline Index corner_index(int corner) {
  return {corner & 1, corner >> 1 & 1, corner >> 2 & 1};
}

/// For each of some cells, a weighted sum of the values at its corners.
void combine_corners(const Block &block, const Range &cells, const CornerValues &weights,
                     const double *values, Array &result);

/// Adds a multiple of a value of each cell to one of its corners.
void add_to_corner(const Block &block, const Range &cells, int corner, double factor,
                   const Array &values, double *target);

/// The geometry at one point of each cell.
struct CellFrames {
  explicit CellFrames(const Block &block);

  /// The chart's weight is taken at `centre`.
  void place(const Mesh &mesh, const Range &cells, const Point &local, const Point &centre);

  VectorArray x;
  std::array<VectorArray, max_dimension> normals; ///< J grad xi_a, with the chart's weight
  Array jacobian;                                 ///< likewise
};

} // namespace kinemesh::internal
