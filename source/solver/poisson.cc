#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/settings/registry.h>
#include <kinemesh/solver/poisson.h>

namespace kinemesh::internal {
namespace {

const Key<Registry<PoissonSolver>::Entry>
    solver_key(poisson_solver_path, "auto", Registry<PoissonSolver>::reader(),
               "The solver for the mover's Poisson problems. All give the same mesh.");

} // namespace

const Key<double>
    poisson_tolerance_key("Mesh/Poisson tolerance", "1e-8", readers::real(1e-14, 0.1),
                          "The relative residual at which an iterative solver stops.");

void PoissonProblem::remove_mean(Array &values) const {
  if (is_singular())
    for_all(values,
            [v = values.data(), mean = trapezoidal_sum(block, values) /
                                       block.whole_cell_count()](Offset i) { v[i] -= mean; });
}

bool PoissonProblem::is_singular() const {
  return std::count(walls.begin(), walls.begin() + block.dimension(), PoissonWall::dirichlet) == 0;
}

Range PoissonProblem::unknowns() const {
  Range range = block.node_range();
  for (int d = 0; d < block.dimension(); ++d)
    if (walls[d] == PoissonWall::dirichlet)
      range = range.with(d, block.is_cut({d, Side::lower}) ? 0 : 1,
                         block.cells()[d] + (block.is_cut({d, Side::upper}) ? 1 : 0));
  return range;
}

std::unique_ptr<PoissonSolver> make_poisson_solver(const Settings &settings,
                                                   const PoissonProblem &problem) {
  KINEMESH_ASSERT(!problem.block.chart().is_periodic() || settings[solver_key].name == "auto" ||
                  settings[solver_key].name == "dct");
  return settings[solver_key].create({problem, settings[poisson_tolerance_key]});
}

} // namespace kinemesh::internal
