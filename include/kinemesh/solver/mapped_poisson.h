#pragma once

#include <kinemesh/grid/mesh.h>
#include <kinemesh/solver/linear_solver.h>
#include <kinemesh/solver/poisson.h>

#include <deque>

namespace kinemesh::internal {

/// A Poisson problem assembled on any mesh, by Q1 elements with Gauss-Lobatto quadrature. On the
/// uniform grid, where it starts, these are the equations of every other PoissonSolver.
class MappedPoisson : public PoissonSolver {
public:
  /// `automatic` is geometric multigrid, whose levels keep every second node of the mesh.
  MappedPoisson(const PoissonProblem &problem, LinearMethod method, double tolerance);

  void move_to(const Mesh &mesh);
  int solve(const Array &f, Array &w) override;

private:
  struct Level {
    explicit Level(const PoissonProblem &problem);
    void assemble();

    Mesh mesh;
    SparseMatrix matrix;
    Array masses; ///< in the matrix's numbering
    std::vector<Offset> fixed;
  };

  LinearMethod method_;
  double tolerance_;
  std::deque<Level> levels_; ///< the finest first
  std::unique_ptr<LinearSolver> solver_;
};

} // namespace kinemesh::internal
