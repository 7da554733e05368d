#include "relaxation.h"

#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// The largest share of the error that one correction removes, if the density follows the solution.
constexpr double largest_share = 0.5;

/// The density depends on where the nodes are. A shift of the fine cells against a feature comes
/// back in the correction magnified by max g / min g, so the share must fall in proportion. With
/// twice this gain the nodes jitter around a thin front.
constexpr double feedback_gain = 4;

/// In cells: as far as the interpolation of a correction reaches.
constexpr double farthest_move = 1;

/// Of min_convexity(). Below the first the target is eased; no correction may go below the second.
constexpr double poor_convexity = 0.15;
constexpr double least_convexity = 0.03;

/// How much the ambition falls in a full correction with poor cells; it recovers at a part of that.
constexpr double easing = 0.03;
constexpr double recovery = easing / 5;

constexpr int most_halvings = 3;

/// The share of each second difference by which nodes move if no correction can be made.
constexpr double smoothing = 0.05;

} // namespace

Relaxation::Relaxation(const Mover::Context &context, Target &target)
    : domain_(context.problem.domain), target_(target),
      correction_(context, target.initial_sizes(),
                  target.monitor().depends_on_solution() ? Correction::DensityStays::with_the_nodes
                                                         : Correction::DensityStays::in_place),
      density_(context.block.make_array()), trial_(domain_.initial_mesh(context.block)) {}

bool Relaxation::is_sound(const DomainMesh &mesh) {
  return min_convexity(mesh.flat) > poor_convexity &&
         (!mesh.bent || min_corner_jacobian(*mesh.bent) > 0);
}

double Relaxation::correct(DomainMesh &mesh, const Array &u, double time, double pace,
                           double power) {
  const Block &block = mesh.flat.block;
  const Range cells = block.cell_range();
  target_.cell_density(mesh.physical(), u, time, density_);
  power *= ambition_;
  if (power < 1)
    for_each(block, cells,
             [power, g = density_.data()](Offset i) { g[i] = std::pow(g[i], power); });
  correction_.compute(mesh, density_);
  double stable_share = 1;
  if (target_.monitor().depends_on_solution())
    stable_share =
        std::min(largest_share, feedback_gain * minimum(block, cells, entries(density_)) /
                                    maximum(block, cells, entries(density_)));
  share_ = pace * std::min(stable_share, farthest_move / correction_.length());
  const double asked = share_ * correction_.length();

  for (int halvings = 0; halvings <= most_halvings; ++halvings, share_ /= 2) {
    copy(mesh.flat.x, trial_.flat.x);
    correction_.apply(share_, trial_.flat);
    const double convexity = min_convexity(trial_.flat);
    if (halvings == 0)
      ambition_ = convexity > poor_convexity ? std::min(1.0, ambition_ + pace * recovery)
                                             : ambition_ * (1 - pace * easing);
    if (adopt_trial(convexity, mesh))
      return asked;
  }
  // Any correction may harm the worst cell, and then the mesh would never move again.
  share_ = 0;
  smooth_trial(mesh.flat);
  adopt_trial(min_convexity(trial_.flat), mesh);
  return asked;
}

bool Relaxation::adopt_trial(double convexity, DomainMesh &mesh) {
  if (!(convexity > least_convexity || convexity > min_convexity(mesh.flat)))
    return false;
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
                 to[i] += smoothing * ((x[i - s] - x[i]) + (x[i + s] - x[i]));
               });
    share_overlap(block, trial_.flat.x[c]);
  }
}

} // namespace kinemesh::internal
