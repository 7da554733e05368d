// m = |Hess u|^(1/2), with the Frobenius norm. The error of linear interpolation is h^2 |Hess u|,
// so in one dimension this spreads it evenly over the cells. It suits features that the mesh
// resolves.

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mover/monitor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// More than for the gradient, to bridge the inflection point in the middle of a front.
constexpr int default_smoothing = 16;

class CurvatureMonitor : public FeatureMonitor {
public:
  explicit CurvatureMonitor(const Context &context)
      : FeatureMonitor(context, default_smoothing), gradient_(context.block.make_vector_array()),
        hessian_row_(context.block.make_vector_array()) {}

private:
  double measure(const Mesh &mesh, const Array &u, double noise, double length, Array &m) override {
    const Block &block = mesh.block;
    node_gradient(mesh, u, gradient_);
    std::fill(m.begin(), m.end(), 0);
    with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
      for (int d = 0; d < dim; ++d) {
        node_gradient(mesh, gradient_[d], hessian_row_);
        for_each(block, block.node_range(),
                 [row = view<dim>(hessian_row_), m = m.data()](Offset i) {
                   m[i] += dot(row[i], row[i]);
                 });
      }
    });
    for_each(block, block.node_range(),
             [m = m.data()](Offset i) { m[i] = std::sqrt(std::sqrt(m[i])); });
    return std::sqrt(noise) / length;
  }

  VectorArray gradient_;
  VectorArray hessian_row_;
};

const Registration<Monitor, CurvatureMonitor>
    registration("curvature", "|Hess u|^(1/2); for smooth features and viscous fronts");

} // namespace
} // namespace kinemesh::internal
