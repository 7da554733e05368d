// m = |Hess u|^(1/2), with the Frobenius norm. The error of linear interpolation is h^2 |Hess u|,
// so in one dimension this spreads it evenly over the cells. It suits features that the mesh
// resolves.

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mover/feature_monitor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// More than for the gradient, to bridge the inflection point in the middle of a front. A mesh
/// file takes half as many passes: it has no grid lines that must stay smooth for differences.
constexpr int default_smoothing = 16;

/// Relative to range / length^2. Without this floor the square root would magnify rounding errors
/// where u is flat or linear.
constexpr double least_curvature = 1e-3;

class CurvatureMonitor : public FeatureMonitor {
public:
  explicit CurvatureMonitor(const Context &context)
      : FeatureMonitor(context, default_smoothing / (context.block.topology() != nullptr ? 2 : 1)),
        gradient_(context.block.make_vector_array()),
        hessian_row_(context.block.make_vector_array()) {
    const Point lengths = context.equation.domain.lengths();
    const Index cells = context.block.whole_cells();
    for (int d = 0; d < context.block.dimension(); ++d)
      area_ = std::max(area_, std::pow(context.block.topology() != nullptr
                                           ? lengths[d]
                                           : lengths[d] / cells[d] * std::ranges::max(cells),
                                       2));
  }

private:
  void measure(const Mesh &mesh, const Array &u, double range, Array &m) override {
    const Block &block = mesh.block;
    differentiate(mesh, u, gradient_);
    std::ranges::fill(m, least_curvature * least_curvature);
    with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
      for (int d = 0; d < dim; ++d) {
        differentiate(mesh, gradient_[d], hessian_row_);
        for_each(block, block.node_range(),
                 [row = view<dim>(hessian_row_), unit = area_ / range, m = m.data()](Offset i) {
                   m[i] += dot(unit * row[i], unit * row[i]);
                 });
      }
    });
    for_each(block, block.node_range(),
             [m = m.data()](Offset i) { m[i] = std::sqrt(std::sqrt(m[i])); });
  }

  VectorArray gradient_;
  VectorArray hessian_row_;
  double area_ = 0; ///< the square of the longest side, in the lengths of differentiate()
};

const Registration<Monitor, CurvatureMonitor>
    registration("curvature", "|Hess u|^(1/2); for smooth features and viscous fronts");

} // namespace
} // namespace kinemesh::internal
