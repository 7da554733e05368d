#include "relaxation.h"

#include "tuning.h"

#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <cmath>

namespace kinemesh::internal {

namespace {

std::unique_ptr<Correction> make_correction(const Mover::Context &context, const Target &target) {
  if (context.equation.domain.geometry() != nullptr)
    return make_unstructured_correction(context, target.initial_sizes());
  return make_lattice_correction(context, target.initial_sizes(),
                                 target.monitor().depends_on_solution()
                                     ? Correction::DensityStays::with_the_nodes
                                     : Correction::DensityStays::in_place);
}

} // namespace

Relaxation::Relaxation(const Mover::Context &context, Target &target)
    : domain_(context.equation.domain), target_(target),
      wall_parts_(context.equation, context.block.whole_cells()),
      correction_(make_correction(context, target)), density_(context.block.make_array()),
      trial_(domain_.initial_mesh(context.block)) {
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
  target_.cell_density(mesh.physical(), u, time, density_);
  power *= exponent_;
  if (power < 1)
    for_each(block, cells,
             [power, g = density_.data()](Offset i) { g[i] = std::pow(g[i], power); });
  const double length = correction_->compute(mesh, density_);
  double stable_theta = 1;
  if (target_.monitor().depends_on_solution())
    stable_theta = std::min(tuning.largest_relaxation,
                            tuning.feedback_gain * minimum(block, cells, entries(density_)) /
                                maximum(block, cells, entries(density_)));

  // The interpolation of a correction reaches one cell.
  theta_ = relaxation * std::min(stable_theta, 1 / length);
  const double asked = theta_ * length;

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
