#include "feature_speed.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to max |u|: differences below this are noise, not features.
constexpr double relative_noise = 1e-9;

} // namespace

FeatureSpeed::FeatureSpeed(const Block &block)
    : previous_{block.make_vector_array(), block.make_array(), block.make_vector_array()},
      gradient_(block.make_vector_array()), change_(block.make_array()) {}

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
                old_slope = view<dim>(previous_.gradient), change = change_.data()](Offset i) {
                 change[i] = u[i] - old_u[i] - 0.5 * dot(x[i] - old_x[i], slope[i] + old_slope[i]);
               });
    });
    const double most = maximum(block, nodes, entries(change_));
    const double least = minimum(block, nodes, entries(change_));
    const double change =
        std::min(most - least, std::max(most, -least)); // an even rise moves nothing

    double across_cell =
        relative_noise * maximum(block, nodes, [u = u.data()](Offset i) { return std::abs(u[i]); });
    for (int d = 0; d < block.dimension(); ++d)
      across_cell = std::max(across_cell, maximum(block, nodes.with(d, 0, block.cells()[d]),
                                                  [s = block.stride(d), u = u.data()](Offset i) {
                                                    return std::abs(u[i + s] - u[i]);
                                                  }));
    speed_ = across_cell > 0 ? change / (across_cell * (time - *previous_time_)) : 0;
  }
  previous_.x = mesh.x;
  previous_.u = u;
  previous_.gradient.swap(gradient_);
  previous_time_ = time;
}

} // namespace kinemesh::internal
