#pragma once

#include <kinemesh/solver/poisson.h>

// The Poisson solvers that others are built from.
namespace kinemesh::internal {

std::unique_ptr<PoissonSolver> make_transform_solver(const PoissonSolver::Context &context);

/// deal.II's matrix-free multigrid, on any cell counts and any number of ranks.
std::unique_ptr<PoissonSolver> make_forest_multigrid(const PoissonSolver::Context &context);

} // namespace kinemesh::internal
