#pragma once

#include <kinemesh/equation/domain.h>

namespace kinemesh::internal {

/// -Lap w = f with dw/dn = 0, by multilinear elements on the moved mesh of a geometry.
class NeumannSolver {
public:
  virtual ~NeumannSolver() = default;

  /// `load` holds the integrals of f against the nodes' shape functions, and sums to zero. Returns
  /// the number of iterations.
  virtual int solve(const Mesh &mesh, const Array &load, Array &w) = 0;
};

/// Conjugate gradients with deal.II's geometric multigrid, whose levels are all mapped. Trilinos ML
/// serves the file's own mesh, which is the coarsest.
std::unique_ptr<NeumannSolver> make_neumann_solver(const Domain &domain, double tolerance);

} // namespace kinemesh::internal
