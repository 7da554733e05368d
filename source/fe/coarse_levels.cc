#include "coarse_levels.h"

#include <kinemesh/grid/coarsening.h>
#include <kinemesh/problem/wall_data.h>

namespace kinemesh::internal {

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

void CoarseLevels::assemble(const Field &u, double time) {
  const Field *above = &u;
  for (std::size_t k = 0; k < usable_; ++k) {
    Level &level = levels_[k];
    inject(above->lattice, above->values, level.u.lattice, level.u.values);
    level.form.assemble({time, 0, 0, {}}, level.u, {level.residual, &level.matrix, 0});
    level.matrix.decouple(level.fixed);
    above = &level.u;
  }
}

} // namespace kinemesh::internal
