#pragma once

#include <kinemesh/grid/mesh.h>
#include <kinemesh/mover/mover.h>
#include <kinemesh/solver/poisson.h>

#include <memory>
#include <vector>

namespace kinemesh::internal {

/// One correction of a map x(xi) towards a wanted Jacobian J* = 1 / g, where xi is the position on
/// the uniform mesh and J and J* have mean 1.
///
/// The new map is x(xi + theta d). To first order its Jacobian is J + theta div(J d), so
///
///     Lap w = J* - J,   dw/dn = 0,   d = grad w / J
///
/// removes the share theta of the error. That is Liao's deformation, posed on the uniform mesh,
/// where the Poisson problem has constant coefficients. It controls the cells' size but not their
/// shape, and shear would pile up until cells fold. So for each pair of directions a < b,
///
///     Lap s = kappa (dx_b/dxi_a - dx_a/dxi_b),   s = 0 on the walls normal to a and b,
///
/// adds ds/dxi_b to d_a and -ds/dxi_a to d_b. This has no divergence and drives the map towards a
/// gradient map, which has no twist. In 3D the three functions s are the components of a vector
/// potential.
///
/// That form takes g to stay with the nodes, as a density smoothed in index space largely does. It
/// counts lengths in cells of the uniform grid, which keeps the feedback stable however oblong
/// those are. A density that is a function of the position stays in place instead. Then q = J g is
/// what the deformation transports, and Lap w = 1 - q, d = grad w / q is Newton's method for q = 1.
class Correction {
public:
  enum class DensityStays { with_the_nodes, in_place };

  /// `initial_sizes` multiplies the wanted size of each cell.
  Correction(const Mover::Context &context, const Array &initial_sizes, DensityStays form);

  /// Computes d for the density g of each cell.
  void compute(const DomainMesh &mesh, const Array &g);

  /// The largest |d_1| + ... + |d_dim|, in cells.
  double length() const { return length_; }

  /// Replaces x(xi) by x(xi + theta d). theta * length() must not exceed one cell.
  void apply(double theta, Mesh &mesh);

  /// The same for values at the nodes, which so stay where they are in space.
  /// `rising` is the direction along which they must keep their order, if any.
  void apply(double theta, Array &values, std::optional<int> rising = std::nullopt);

private:
  struct CurlSolver {
    int a;
    int b;
    std::unique_ptr<PoissonSolver> solver;
  };

  void correct_size(const Mesh &mesh, const Array &g);
  void even_out(const Mesh &mesh, const Array &g);
  void correct_curl(const Mesh &mesh, const CurlSolver &plane);

  Block block_;
  const Array &initial_sizes_;
  DensityStays form_;
  Point spacing_{}; ///< in the domain
  Point stretch_{}; ///< of the box to the mean lengths of the domain
  double kappa_;
  std::unique_ptr<PoissonSolver> size_solver_;
  std::vector<CurlSolver> planes_;
  VectorArray displacement_; ///< d, in cells
  double length_ = 0;
  Array jacobian_;
  Array load_;
  Array potential_;
};

} // namespace kinemesh::internal
