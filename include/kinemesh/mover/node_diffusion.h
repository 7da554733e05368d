#pragma once

#include <kinemesh/solver/linear_solver.h>

namespace kinemesh::internal {

/// The implicit part of a step in the laws (5) and (6), for one component s of the nodes' shift:
///
///     drag s - div(stiffness grad s) = force,
///
/// on the uniform grid of a rectangle. Where s is not given on a wall, the stencil is mirrored.
class NodeDiffusion {
public:
  /// `given` are the nodes whose shift is known.
  NodeDiffusion(const Block &block, const Point &spacing, const std::vector<Offset> &given,
                double tolerance);

  /// The stiffness is given in the cells, the rest at the nodes. `shift` comes with the given
  /// values.
  void solve(const Array &drag, const Array &stiffness, const Array &force, Array &shift);

  void keep(Archive &archive) {
    archive.section("cache", Archive::Keeper::each_rank, [&] { solver_->keep(archive); });
  }

  /// The five-point Laplacian with that mirroring.
  void laplacian(const Array &values, Array &result) const;

private:
  Block block_;
  Point spacing_;
  double tolerance_;
  SparseMatrix matrix_;
  std::vector<Offset> given_; ///< in the matrix's numbering
  std::unique_ptr<LinearSolver> solver_;
};

} // namespace kinemesh::internal
