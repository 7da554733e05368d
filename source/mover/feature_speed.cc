#include "feature_speed.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to max |u|: differences below this are noise, not features.
constexpr double relative_noise = 1e-9;

/// From step to step. A jump in the boundary data looks like a feature as fast as the step is
/// short, but only once.
constexpr double largest_acceleration = 1.5;

} // namespace

FeatureSpeed::FeatureSpeed(const Block &block)
    : block_(block), previous_{block.make_vector_array(), block.make_array(),
                               block.make_vector_array()},
      gradient_(block.make_vector_array()), rate_(block.make_array()) {}

void FeatureSpeed::observe(const Mesh &mesh, const Array &u, double time) {
  const Block &block = mesh.block;
  const Range nodes = block.node_range();
  node_gradient(mesh, u, gradient_);
  if (previous_time_) {
    // The change at a node, less the part that comes from the node's own motion.
    with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
      for_each(block, nodes,
               [x = view<dim>(mesh.x), old_x = view<dim>(previous_.x), u = u.data(),
                old_u = previous_.u.data(), slope = view<dim>(gradient_),
                old_slope = view<dim>(previous_.gradient), rate = rate_.data(),
                per_time = 1 / (time - *previous_time_)](Offset i) {
                 rate[i] = per_time *
                           (u[i] - old_u[i] - 0.5 * dot(x[i] - old_x[i], slope[i] + old_slope[i]));
               });
    });
    share_overlap(block, rate_);
    const double most = maximum(block, nodes, entries(rate_));
    const double least = minimum(block, nodes, entries(rate_));
    const double change =
        std::min(most - least, std::max(most, -least)); // an even rise moves nothing

    double across_cell =
        relative_noise * maximum(block, nodes, [u = u.data()](Offset i) { return std::abs(u[i]); });
    for (int d = 0; d < block.dimension(); ++d)
      across_cell = std::max(across_cell, maximum(block, nodes.with(d, 0, block.cells()[d]),
                                                  [s = block.stride(d), u = u.data()](Offset i) {
                                                    return std::abs(u[i + s] - u[i]);
                                                  }));
    const double measured = across_cell > 0 ? change / across_cell : 0;
    speed_ = std::min(measured, largest_acceleration * last_measured_.value_or(measured));
    last_measured_ = measured;
    if (speed_ < measured)
      for_all(rate_,
              [factor = speed_ / measured, rate = rate_.data()](Offset i) { rate[i] *= factor; });
  }
  previous_.x = mesh.x;
  previous_.u = u;
  previous_.gradient.swap(gradient_);
  previous_time_ = time;
}

void FeatureSpeed::keep(Archive &archive) {
  archive.on_nodes(block_, previous_.x);
  archive.on_nodes(block_, previous_.u);
  archive.on_nodes(block_, previous_.gradient);
  archive.on_nodes(block_, rate_);
  archive(previous_time_, last_measured_, speed_);
}

} // namespace kinemesh::internal
