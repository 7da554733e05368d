#include "relaxation.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// The largest share of the error that one correction removes.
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

} // namespace

Relaxation::Relaxation(const Mover::Context &context)
    : monitor_(context.settings[monitor_key].create(context)), correction_(context),
      density_(context.block.make_array()), trial_(context.block) {}

double Relaxation::correct(Mesh &mesh, const Array &u, double time, double pace) {
  const Block &block = mesh.block;
  const Range nodes = block.node_range();
  monitor_->density(mesh, u, time, density_);
  if (ambition_ < 1)
    for_each(block, nodes,
             [power = ambition_, g = density_.data()](Offset i) { g[i] = std::pow(g[i], power); });
  correction_.compute(mesh, density_);
  const double contrast =
      maximum(block, nodes, entries(density_)) / minimum(block, nodes, entries(density_));
  share_ = pace * std::min({largest_share, feedback_gain / contrast,
                            farthest_move / correction_.length()});
  const double asked = share_ * correction_.length();

  for (int halvings = 0; halvings <= most_halvings; ++halvings, share_ /= 2) {
    trial_.x = mesh.x;
    correction_.apply(share_, trial_);
    const double convexity = min_convexity(trial_);
    if (halvings == 0)
      ambition_ = convexity > poor_convexity ? std::min(1.0, ambition_ + pace * recovery)
                                             : ambition_ * (1 - pace * easing);
    if (convexity > least_convexity || convexity > min_convexity(mesh)) {
      mesh.x.swap(trial_.x);
      return asked;
    }
  }
  share_ = 0;
  return asked;
}

} // namespace kinemesh::internal
