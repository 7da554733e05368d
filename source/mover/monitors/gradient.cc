// m = |grad u|, equation (13) of Liao et al. It suits thin fronts that a flow carries along.

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/feature_monitor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr int default_smoothing = 4;

class GradientMonitor : public FeatureMonitor {
public:
  explicit GradientMonitor(const Context &context)
      : FeatureMonitor(context, default_smoothing), gradient_(context.block.make_vector_array()) {}

private:
  void measure(const Mesh &mesh, const Array &u, double, Array &m) override {
    differentiate(mesh, u, gradient_);
    magnitude(mesh.block, gradient_, m);
  }

  VectorArray gradient_;
};

/// g = sqrt(1 + (strength m / mean m)^2): the arclength of the graph of u, in units where its mean
/// slope is the strength.
class ArclengthMonitor : public GradientMonitor {
public:
  using GradientMonitor::GradientMonitor;

private:
  void to_density(Array &values) const override {
    for_all(values, [v = values.data()](Offset i) { v[i] = std::sqrt(1 + v[i] * v[i]); });
  }
};

const Registration<Monitor, GradientMonitor>
    gradient("gradient", "|grad u|; for thin fronts that a flow carries along");
const Registration<Monitor, ArclengthMonitor>
    arclength("arclength",
              "the length of the graph of u; like gradient, but milder on gentle slopes");

} // namespace
} // namespace kinemesh::internal
