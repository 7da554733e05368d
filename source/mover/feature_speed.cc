#include "feature_speed.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to max |u|: differences below this are noise, not features.
constexpr double relative_noise = 1e-9;

/// From one measurement to the next.
constexpr double largest_acceleration = 1.5;

} // namespace

double change_across_cell(const Block &block, const Array &u) {
  const double noise = relative_noise * largest_magnitude(block, u);
  const double change = maximum_over_edges(
      block, [u = u.data()](Offset i, Offset k) { return std::abs(u[k] - u[i]); });
  return std::max({noise, change, std::numeric_limits<double>::min()});
}

double uneven_change(const Block &block, const Array &rate) {
  const double most = maximum(block, block.node_range(), entries(rate));
  const double least = minimum(block, block.node_range(), entries(rate));
  return std::min(most - least, std::max(most, -least));
}

double SpeedLimiter::limit(double measured) {
  const double most = largest_acceleration * last_measured_.value_or(measured);
  last_measured_ = measured;
  return std::min(measured, most);
}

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
    const double change = uneven_change(block, rate_);
    speed_ = limiter_.limit(change / change_across_cell(block, u));
  }
  previous_.x = mesh.x;
  previous_.u = u;
  previous_.gradient.swap(gradient_);
  previous_time_ = time;
}

void FeatureSpeed::keep(Archive &archive) {
  archive.on_nodes("x", block_, previous_.x);
  archive.on_nodes("u", block_, previous_.u);
  archive.on_nodes("gradient", block_, previous_.gradient);
  archive("time", previous_time_, "limiter", limiter_, "speed", speed_);
}

} // namespace kinemesh::internal
