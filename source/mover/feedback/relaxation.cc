#include "relaxation.h"

#include "tuning.h"

#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <cmath>

namespace kinemesh::internal {

Relaxation::Relaxation(const Mover::Context &context, Target &target, CorrectionFactory make)
    : domain_(context.equation.domain), target_(target),
      wall_parts_(context.equation, context.block.whole_cells()),
      correction_(make(context, target)), trial_(domain_.initial_mesh(context.block)) {
  if (target.monitor().works_in_box())
    initial_ = trial_.flat;
  if (domain_.geometry() != nullptr)
    curved_cells_.emplace(*domain_.geometry());
}

double Relaxation::convexity_of(const Mesh &mesh) const {
  const double straight = min_convexity(mesh);
  return curved_cells_ ? std::min(straight, curved_cells_->min_convexity(mesh)) : straight;
}

bool Relaxation::is_sound(const DomainMesh &mesh) const {
  return convexity_of(mesh.flat) > tuning.poor_convexity &&
         (!mesh.bent || min_corner_jacobian(*mesh.bent) > 0);
}

double Relaxation::correct(DomainMesh &mesh, const Array &u, double time, double relaxation,
                           double power) {
  const Block &block = mesh.flat.block;
  const Range cells = block.cell_range();
  target_.find_demand(mesh, u, time, power * exponent_, traits().demand, demand_);
  rests_ = initial_ && maximum(block, cells, entries(demand_.density)) == 1 &&
           largest_move(*initial_, mesh.flat) < tuning.resting_distance;
  if (rests_)
    return theta_ = 0;

  const Correction::Size size = correction_->compute(mesh, demand_);
  theta_ = relaxation * size.theta;
  const double asked = theta_ * size.length;

  for (int halvings = 0; halvings <= tuning.most_halvings; ++halvings, theta_ /= 2) {
    copy(mesh.flat.x, trial_.flat.x);
    correction_->apply(theta_, trial_.flat);
    const double convexity = convexity_of(trial_.flat);
    if (halvings == 0)
      exponent_ = convexity > tuning.poor_convexity
                      ? std::min(1.0, exponent_ + relaxation * tuning.exponent_rise)
                      : exponent_ * (1 - relaxation * tuning.exponent_fall);
    if (adopt_trial(convexity, mesh))
      return asked;
  }
  // Any correction may harm the worst cell, and then the mesh would never move again. That of an
  // unstructured mesh smooths it already.
  theta_ = 0;
  if (domain_.geometry() == nullptr) {
    smooth_trial(mesh.flat);
    adopt_trial(min_convexity(trial_.flat), mesh);
  }
  return asked;
}

bool Relaxation::adopt_trial(double convexity, DomainMesh &mesh) {
  if (!(convexity > tuning.least_convexity || convexity > convexity_of(mesh.flat)))
    return false;
  trial_.time = mesh.time;
  domain_.bend(trial_);
  if (trial_.bent && !(min_corner_jacobian(*trial_.bent) > 0))
    return false;
  std::swap(mesh, trial_);
  return true;
}

void Relaxation::smooth_trial(const Mesh &mesh) {
  const Block &block = mesh.block;
  copy(mesh.x, trial_.flat.x);
  for (int c = 0; c < block.dimension(); ++c) {
    for (int d = 0; d < block.dimension(); ++d)
      for_each(block, block.node_range().with(d, 1, block.cells()[d]),
               [s = block.stride(d), x = mesh.x[c].data(), to = trial_.flat.x[c].data()](Offset i) {
                 to[i] += tuning.smoothing * ((x[i - s] - x[i]) + (x[i + s] - x[i]));
               });
    share_coordinate(block, c, trial_.flat.x[c]);
  }
  wall_parts_.restore(trial_.flat);
}

} // namespace kinemesh::internal
