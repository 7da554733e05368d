#include <kinemesh/grid/differences.h>
#include <kinemesh/mover/feature_monitor.h>
#include <kinemesh/mover/grading.h>

namespace kinemesh::internal {

FeatureMonitor::FeatureMonitor(const Context &context, int smoothing)
    : SignalMonitor(context, smoothing), feature_(context.block.make_array()), scratch_(feature_) {
  // In a curved domain the box's directions are not those of the gradient's components.
  const Domain &domain = context.equation.domain;
  if (domain.is_curved())
    return;
  for (int d = 0; d < max_dimension; ++d)
    axis_weights_[d] =
        d < context.block.dimension() ? domain.box().length(d) / context.block.whole_cells()[d] : 0;
  const double widest = std::ranges::max(axis_weights_);
  for (double &weight : axis_weights_)
    weight /= widest;
}

void FeatureMonitor::differentiate(const Mesh &mesh, const Array &values,
                                   VectorArray &gradient) const {
  node_gradient(mesh, values, gradient);
  for (int d = 0; d < mesh.dimension(); ++d)
    if (axis_weights_[d] != 1)
      for_all(gradient[d],
              [weight = axis_weights_[d], v = gradient[d].data()](Offset i) { v[i] *= weight; });
}

double FeatureMonitor::mean(const Mesh &mesh, const Array &values) {
  const double total = integrate(mesh, values, scratch_);
  return total / sum(mesh.block, mesh.block.cell_range(), entries(scratch_));
}

void FeatureMonitor::to_density(Array &values) const {
  for_all(values, [v = values.data()](Offset i) { v[i] += 1; });
}

// Each signal's feature counts over its own mean, as with van Dam and Zegeling. So a weak contact
// gets its share of the nodes beside a strong shock.
void FeatureMonitor::density_of(const Mesh &mesh, const Array &u, double, Array &g) {
  const Block &block = mesh.block;
  fill(g, 0);
  const double weights = for_each_signal(block, u, [&](const Signal &signal) {
    measure(mesh, signal.values, signal.range, feature_);
    if (const double own_mean = mean(mesh, feature_); own_mean > 0)
      add(g, signal.weight * strength_ / own_mean, feature_);
  });
  if (weights != 1)
    for_all(g, [weights, g = g.data()](Offset i) { g[i] /= weights; });
  to_density(g);
  for_all(g, [cap = cap_, g = g.data()](Offset i) { g[i] = lesser(g[i], cap); });
  smooth(block, smoothing_, g, scratch_);
  limit_grading(block, grading_.value_or(1.5), g, scratch_);
}

} // namespace kinemesh::internal
