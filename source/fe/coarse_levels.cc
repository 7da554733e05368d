#include "coarse_levels.h"

#include <kinemesh/grid/coarsening.h>
#include <kinemesh/problem/wall_data.h>

namespace kinemesh::internal {

void assemble_steady(WeakForm &form, const Field &u, double time, double inverse_step,
                     const Assembly &assembly) {
  const EarlierValue itself{1, 0, &u.values};
  form.assemble({time, 0, inverse_step, {&itself, 1}}, u, assembly);
}

CoarseLevels::Level::Level(const Problem &problem, const Block &block, int degree)
    : mesh(block), form(problem, block, degree), u("u", degree, block.subdivided(degree)),
      residual(u.values), matrix(block, degree), fixed(DirichletData(problem, u.lattice).nodes()) {}

CoarseLevels::CoarseLevels(const Problem &problem, const Block &block, int degree) {
  for (const Block &coarser : coarser_blocks(block))
    levels_.emplace_back(problem, coarser, degree);
}

std::vector<CoarseLevel> CoarseLevels::follow(const Mesh &mesh) {
  std::vector<CoarseLevel> usable;
  const Mesh *above = &mesh;
  for (Level &level : levels_) {
    if (!coarsen(*above, level.mesh))
      break;
    level.form.reset(level.mesh);
    usable.push_back({&level.matrix, level.fixed});
    above = &level.mesh;
  }
  usable_ = usable.size();
  return usable;
}

void CoarseLevels::assemble(const Field &u, double time, double inverse_step) {
  const Field *above = &u;
  for (std::size_t k = 0; k < usable_; ++k) {
    Level &level = levels_[k];
    inject(above->lattice, above->values, level.u.lattice, level.u.values);
    assemble_steady(level.form, level.u, time, inverse_step, {level.residual, &level.matrix, 0});
    level.matrix.decouple(level.fixed);
    above = &level.u;
  }
}

} // namespace kinemesh::internal
