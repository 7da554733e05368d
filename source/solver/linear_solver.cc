#include <kinemesh/settings/readers.h>
#include <kinemesh/solver/linear_solver.h>

namespace kinemesh::internal {

const Key<LinearMethod> linear_method_key(
    "Scheme/Linear solver", "auto",
    readers::choice<LinearMethod>({{"auto", LinearMethod::automatic},
                                   {"ilu", LinearMethod::ilu},
                                   {"amg", LinearMethod::amg},
                                   {"direct", LinearMethod::direct}}),
    "For implicit steps and steady states in 2D and 3D: GMRES with ilu or amg (Trilinos ML), or "
    "direct (UMFPACK). auto takes geometric multigrid for steady finite elements, and otherwise "
    "ilu until that needs many iterations, then amg, and if that does too, direct. 1D always uses "
    "a banded direct solver.");

namespace {

const Quantity solver_method("linear_solver/method");
const Quantity solve_count("linear_solver/solves");
const Quantity iteration_count("linear_solver/iterations");
const Quantity longest_solve("linear_solver/most_iterations");

} // namespace

void SolverStatistics::report(Quantities &quantities) const {
  if (solves == 0)
    return;
  quantities.set(solver_method, method);
  quantities.set(solve_count, solves);
  quantities.set(iteration_count, iterations);
  quantities.set(longest_solve, most_iterations);
}

} // namespace kinemesh::internal
