#pragma once

#include <kinemesh/equation/geometry.h>
#include <kinemesh/grid/cells.h>

namespace kinemesh::internal {

/// Gives the cells of an unstructured mesh back the shapes that they have at rest, as far as their
/// wanted sizes allow. It lowers the energy of a compressible neo-Hookean solid,
///
///     E = sum over the cells' corners of V* (|A|^2 / 2 - r + lambda (r + 1 / r)),
///
/// where V* is the cell's wanted volume, A the deformation from the cell at rest scaled to that
/// volume, and r = det A. E is infinite where a corner folds. It is convex in each single node,
/// since r is linear in it, so successive over-relaxation with one Newton step a node is safe.
template <int dim>
class ElasticSmoothing {
public:
  /// `weights` multiply the cells' energies.
  ElasticSmoothing(const Geometry &geometry, Array weights);

  /// Moves each node once. `growth` is each cell's wanted volume over that at rest.
  void sweep(const Array &growth, Mesh &mesh);

private:
  struct Corner {
    int cell;
    int number;
  };

  /// A corner's Jacobian, and its gradient by the node's position.
  struct Jacobian {
    double value;
    Vec<dim> gradient;
  };

  Vec<dim> newton_step(int node, const Array &growth, const ListedCells<dim> &cells);

  const Geometry &geometry_;
  Array weights_;
  std::vector<std::vector<Corner>> corners_at_; ///< each node
  std::array<VectorArray, dim> freedom_; ///< the rows of each node's projection onto its walls
  Array stiffness_;                      ///< V* / (its edge)^2 of each cell, relative to rest
  std::vector<Jacobian> jacobians_;      ///< that the last Newton step changes
};

} // namespace kinemesh::internal
