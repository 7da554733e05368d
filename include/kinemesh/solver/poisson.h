#pragma once

#include <kinemesh/grid/block.h>
#include <kinemesh/settings/settings.h>

#include <memory>

namespace kinemesh::internal {

enum class PoissonWall {
  neumann,  ///< dw/dn = 0
  dirichlet ///< w = 0
};

/// Lap w = f on a uniform grid, with the (2 dim + 1)-point stencil and ghost nodes mirrored at
/// Neumann walls. This is also Q1 with Gauss-Lobatto quadrature, so every solver solves the same
/// equations. With Neumann walls only, the trapezoidal mean is removed from f and from w.
struct PoissonProblem {
  Block block;
  Point spacing;
  std::array<PoissonWall, max_dimension> walls; ///< on both ends of each direction

  bool is_singular() const;

  /// The nodes that are not on a Dirichlet wall.
  Range unknowns() const;

  /// Removes the trapezoidal mean if the problem is singular.
  void remove_mean(Array &values) const;
};

class PoissonSolver {
public:
  struct Context {
    PoissonProblem problem;
    double tolerance; ///< of the residual relative to f, for iterative solvers
  };
  static constexpr const char *kind = "Poisson solver";

  virtual ~PoissonSolver() = default;

  /// Both arrays have the block's layout. Returns the number of iterations, 0 for a direct method.
  virtual int solve(const Array &f, Array &w) = 0;
};

constexpr const char *poisson_solver_path = "Mesh/Poisson solver";
extern const Key<double> poisson_tolerance_key;

/// The solver that the case asks for.
std::unique_ptr<PoissonSolver> make_poisson_solver(const Settings &settings,
                                                   const PoissonProblem &problem);

} // namespace kinemesh::internal
