// m = |grad u|, equation (13) of Liao et al. It suits thin fronts that a flow carries along.

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mover/monitor.h>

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
    node_gradient(mesh, u, gradient_);
    with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
      for_each(mesh.block, mesh.block.node_range(),
               [gradient = view<dim>(gradient_), m = m.data()](Offset i) {
                 m[i] = std::sqrt(dot(gradient[i], gradient[i]));
               });
    });
  }

  VectorArray gradient_;
};

const Registration<Monitor, GradientMonitor>
    registration("gradient", "|grad u|; for thin fronts that a flow carries along");

} // namespace
} // namespace kinemesh::internal
