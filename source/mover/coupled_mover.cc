#include <kinemesh/mover/coupled_mover.h>

namespace kinemesh::internal {

CoupledMover::CoupledMover(const Context &context) {
  const Problem &problem = context.problem;
  const Text key = context.settings.text(mover_key.path);
  if (problem.stefan)
    key.refuse(cannot_follow_front);
  if (problem.held_line)
    key.refuse("this mover cannot keep a node on " + HeldLine::key() + "; use fixed");
  if (problem.dimension != 1 || problem.domain.is_curved())
    key.refuse(
        "this mover works on an interval only; in 2D, in 3D and with a map, use deformation");
  if (problem.is_steady())
    key.refuse("this mover follows a solution in time; for a steady problem, use deformation");
  if (problem.diffusivity.is_zero())
    key.refuse(
        "this mover needs diffusion, which keeps its nodes apart; without any, use deformation");
}

} // namespace kinemesh::internal
