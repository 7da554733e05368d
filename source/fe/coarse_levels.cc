#include "coarse_levels.h"

#include <kinemesh/equation/wall_data.h>
#include <kinemesh/grid/coarsening.h>

namespace kinemesh::internal {

CoarseLevels::Level::Level(const Equation &equation, const Block &block, int degree)
    : mesh(block), form(equation, block, degree), u("u", degree, block.subdivided(degree)),
      residual(u.values), matrix(block, degree), fixed(DirichletData(equation, u.support).nodes()) {
}

CoarseLevels::CoarseLevels(const Equation &equation, const Block &block, int degree) {
  for (const Block &coarser : coarser_blocks(block))
    levels_.emplace_back(equation, coarser, degree);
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

void CoarseLevels::assemble(const Block &support, const Array &u, const Stage &stage) {
  for (std::size_t k = 0; k < usable_; ++k) {
    Level &level = levels_[k];
    inject(k == 0 ? support : levels_[k - 1].u.support, k == 0 ? u : levels_[k - 1].u.values,
           level.u.support, level.u.values);
    const std::array earlier = {EarlierValue{1, 0, &level.u.values}};
    level.form.assemble({stage.time, 0, stage.inverse_step, nullptr,
                         std::span(earlier).first(stage.earlier.size())},
                        level.u.values, {level.residual, &level.matrix, 0});
    level.matrix.decouple(level.fixed);
  }
}

} // namespace kinemesh::internal
