#pragma once

#include "dual_mesh.h"
#include "subcell_terms.h"

#include <kinemesh/equation/wall_data.h>

namespace kinemesh::internal {

/// What enters by diffusion through walls on which du/dn or the flux is given. Under a tensor, the
/// gradient along the wall drives a flux through it too.
class WallFluxes {
public:
  WallFluxes(const Equation &equation, const Block &block);

  bool is_empty() const { return walls_.empty(); }

  /// `slopes` gains the derivative of each node's rate by its own value.
  void add_rate(const DualMesh &dual, double time, const Array &u, Array &rate, Array &slopes);

  /// Subtracts the other derivatives of the last add_rate().
  void linearise(SparseMatrix &matrix) const;

private:
  struct OpenWall {
    Wall wall;
    WallEvaluator flux; ///< D du/dn or Q, and its derivative by u
    NodalLoads loads;
    std::optional<WallEvaluator> tensor; ///< A by rows, then D
  };

  /// The rate at a node gains conductance (u_ahead - u_behind).
  struct Link {
    Index node;
    Index ahead;
    Index behind;
    double conductance;
  };

  /// Lists the links at the k-th node of a wall, whose outward area is given, and returns n . A n.
  template <int dim>
  double add_links(const DualMesh &dual, const OpenWall &open, std::size_t k, const Vec<dim> &area);

  Block block_;
  std::vector<OpenWall> walls_;
  std::vector<Link> links_;
  VectorArray areas_; ///< room for those of one wall
};

} // namespace kinemesh::internal
