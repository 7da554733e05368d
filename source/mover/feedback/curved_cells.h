#pragma once

#include <kinemesh/equation/geometry.h>

namespace kinemesh::internal {

/// The cells of a geometry that a curved wall bends. Such a cell folds sooner than its corners
/// show: when it is thinner than the wall's bulge, or sheared by more than the wall's turn allows.
class CurvedCells {
public:
  explicit CurvedCells(const Geometry &geometry);

  /// As min_convexity(), but of these cells as they are bent, and at 3^dim points of each.
  double min_convexity(const Mesh &mesh) const;

  /// For each cell of the mesh at rest: the largest angle, in radians, by which an edge turns.
  const Array &turns() const { return turns_; }

private:
  const Geometry &geometry_;
  std::map<int, double> convexity_at_rest_; ///< by cell
  Array turns_;
};

} // namespace kinemesh::internal
