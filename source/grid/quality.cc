#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/grid/tensor.h>

#include <cmath>
#include <numbers>

namespace kinemesh::internal {
namespace {

/// The kernel for minus the least corner Jacobian of a cell.
template <int dim>
auto folding(const Mesh &mesh) {
  return [x = view<dim>(mesh.x), strides = mesh.block.strides()](Offset cell) {
    double least = std::numeric_limits<double>::infinity();
    unrolled<1 << dim>([&](int corner) {
      const double jacobian = corner_frame<dim>(x, strides, cell, corner).jacobian();
      least = jacobian < least || jacobian != jacobian ? jacobian : least;
    });
    return -least;
  };
}

} // namespace

double min_corner_jacobian(const Mesh &mesh) {
  return with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    return -maximum(mesh.block, mesh.block.cell_range(), folding<dim>(mesh));
  });
}

Offset worst_cell(const Mesh &mesh) {
  return with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    return position_of_maximum(mesh.block, mesh.block.cell_range(), folding<dim>(mesh));
  });
}

double min_convexity(const Mesh &mesh) {
  return with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    return minimum(mesh.block, mesh.block.cell_range(),
                   [x = view<dim>(mesh.x), strides = mesh.block.strides()](Offset cell) {
                     double least = corner_frame<dim>(x, strides, cell, 0).jacobian();
                     double most = least;
                     unrolled<(1 << dim) - 1>([&](int corner) {
                       const double jacobian =
                           corner_frame<dim>(x, strides, cell, corner + 1).jacobian();
                       least = lesser(least, jacobian);
                       most = greater(most, jacobian);
                     });
                     return least / std::abs(most);
                   });
  });
}

// Every such angle is one of the four in a quadrilateral of some coordinate plane. The search is
// for the largest cos |cos|, which needs no square root.
double min_angle(const Mesh &mesh) {
  const Block &block = mesh.block;
  double largest = 0;
  with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    for (int a = 0; a < dim; ++a)
      for (int b = a + 1; b < dim; ++b) {
        const auto kernel = [x = view<dim>(mesh.x), p = block.stride(a),
                             q = block.stride(b)](Offset i) {
          const auto at = [&](Offset corner, Offset to_one, Offset to_other) {
            const Vec<dim> e = x[corner + to_one] - x[corner];
            const Vec<dim> f = x[corner + to_other] - x[corner];
            return dot(e, f) * std::abs(dot(e, f)) / (dot(e, e) * dot(f, f));
          };
          return greater(greater(at(i, p, q), at(i + p, -p, q)),
                         greater(at(i + q, p, -q), at(i + p + q, -p, -q)));
        };
        const Range quads =
            block.node_range().with(a, 0, block.cells()[a]).with(b, 0, block.cells()[b]);
        largest = std::max(largest, maximum(block, quads, kernel));
      }
  });
  return std::acos(std::sqrt(std::min(largest, 1.0))) * 180 / std::numbers::pi;
}

} // namespace kinemesh::internal
