#include <kinemesh/line/mover.h>

namespace kinemesh::internal {

LineMover::LineMover(const Context &context, Coupling coupling) : Mover({coupling}) {
  const Equation &equation = context.equation;
  const Text key = context.settings.text(mover_key.path);

  if (equation.interior)
    key.refuse("this mover cannot keep a node on " + InteriorCondition::key() + "; use fixed");
  if (equation.dimension != 1 || equation.domain.is_curved())
    key.refuse(
        "this mover works on an interval only; in 2D, in 3D and with a map, use deformation");
  if (equation.is_steady())
    key.refuse("this mover follows a solution in time; for a steady problem, use deformation");
  if (equation.scalar().diffusivity.is_zero())
    key.refuse(
        "this mover needs diffusion, which keeps its nodes apart; without any, use deformation");
}

} // namespace kinemesh::internal
