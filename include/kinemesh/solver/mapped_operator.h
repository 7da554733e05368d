#pragma once

#include <kinemesh/grid/mesh.h>
#include <kinemesh/solver/linear_solver.h>

#include <deque>

namespace kinemesh::internal {

/// inertia u + w . grad u - diffusivity Lap u on any mesh, by Q1 elements with Gauss-Lobatto
/// quadrature, upwinded just enough to be monotone along each edge. Its vectors have no halo.
class MappedOperator {
public:
  struct Terms {
    double inertia = 0;
    double diffusivity = 1;
    const VectorArray *velocity = nullptr; ///< in the mesh's layout
  };

  /// u = 0 on the walls `fixed`, and du/dn = 0 on the others. `automatic` is geometric multigrid,
  /// whose levels keep every second node, or Trilinos ML if a large mesh cannot be halved.
  MappedOperator(const Block &block, const std::vector<Wall> &fixed, LinearMethod method);

  void assemble(const Mesh &mesh, const Terms &terms);

  LinearSolver &solver() { return *solver_; }
  const Block &block() const { return levels_.front().mesh.block; }
  const Block &compact() const { return levels_.front().matrix.support(); }

  /// The volume that belongs to each node.
  const Array &masses() const { return levels_.front().masses; }
  const std::vector<Offset> &fixed() const { return levels_.front().fixed; }

  /// Whether no wall is fixed.
  bool floats() const { return levels_.front().floats; }

private:
  struct Level {
    Level(const Block &block, const std::vector<Wall> &fixed_walls);
    void assemble(const Terms &terms);

    Mesh mesh;
    VectorArray velocity;
    SparseMatrix matrix;
    Array masses;
    std::vector<Offset> fixed;
    bool floats;
  };

  LinearMethod method_;
  std::deque<Level> levels_;     ///< the finest first
  std::size_t coarse_count_ = 0; ///< of the levels that the solver uses
  std::unique_ptr<LinearSolver> solver_;
};

} // namespace kinemesh::internal
