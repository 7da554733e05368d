#include "coarse_levels.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/problem/wall_data.h>

namespace kinemesh::internal {
namespace {

/// Coarser meshes would hold too little of the deformation to correct anything.
constexpr int fewest_cells = 8;

void inject(const Block &fine, const Array &from, const Block &coarse, Array &to) {
  for_each_index(coarse.node_range(), [&](const Index &i) {
    to[coarse.offset(i)] = from[fine.offset({2 * i[0], 2 * i[1], 2 * i[2]})];
  });
}

} // namespace

void assemble_steady(WeakForm &form, const Field &u, double time, double inverse_step,
                     const Assembly &assembly) {
  const EarlierValue itself{1, 0, &u.values};
  form.assemble({time, 0, inverse_step, {&itself, 1}}, u, assembly);
}

CoarseLevels::Level::Level(const Problem &problem, const Block &block, int degree)
    : mesh(block), form(problem, block, degree), u("u", degree, block.subdivided(degree)),
      residual(u.values), matrix(block, degree), fixed(DirichletData(problem, u.lattice).nodes()) {}

CoarseLevels::CoarseLevels(const Problem &problem, const Block &block, int degree) {
  Index cells = block.cells();
  const auto can_halve = [](int count) { return count % 2 == 0 && count >= 2 * fewest_cells; };
  while (std::all_of(cells.begin(), cells.begin() + block.dimension(), can_halve)) {
    for (int &count : cells)
      count /= 2;
    levels_.emplace_back(problem, Block(block.dimension(), cells), degree);
  }
}

std::vector<CoarseLevel> CoarseLevels::follow(const Mesh &mesh) {
  std::vector<CoarseLevel> usable;
  const Mesh *above = &mesh;
  for (Level &level : levels_) {
    for (int d = 0; d < mesh.dimension(); ++d)
      inject(above->block, above->x[d], level.mesh.block, level.mesh.x[d]);
    if (min_corner_jacobian(level.mesh) <= 0)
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
