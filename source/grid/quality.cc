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

/// The kernel for the largest cos |cos| of the angles of a quadrilateral along a and b. That needs
/// no square root.
template <int dim>
auto sharpness(const Mesh &mesh, int a, int b) {
  return [x = view<dim>(mesh.x), p = mesh.block.stride(a), q = mesh.block.stride(b)](Offset i) {
    const auto at = [&](Offset corner, Offset to_one, Offset to_other) {
      const Vec<dim> e = x[corner + to_one] - x[corner];
      const Vec<dim> f = x[corner + to_other] - x[corner];
      return dot(e, f) * std::abs(dot(e, f)) / (dot(e, e) * dot(f, f));
    };
    return greater(greater(at(i, p, q), at(i + p, -p, q)),
                   greater(at(i + q, p, -q), at(i + p + q, -p, -q)));
  };
}

double to_degrees(double sharpness) {
  return std::acos(std::sqrt(std::min(sharpness, 1.0))) * 180 / std::numbers::pi;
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

std::string describe_worst_cell(const Mesh &mesh) {
  const Offset cell = worst_cell(mesh);
  return mesh.describe_worst(cell, with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
                               return folding<dim>(mesh)(cell);
                             }));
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

// Every such angle is one of the four in a quadrilateral of some coordinate plane.
double min_angle(const Mesh &mesh) {
  const Block &block = mesh.block;
  double largest = 0;
  with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    for (int a = 0; a < dim; ++a)
      for (int b = a + 1; b < dim; ++b)
        largest = std::max(
            largest,
            maximum(block,
                    block.node_range().with(a, 0, block.cells()[a]).with(b, 0, block.cells()[b]),
                    sharpness<dim>(mesh, a, b)));
  });
  return to_degrees(largest);
}

CellShapes cell_shapes(const Mesh &mesh) {
  const Block &block = mesh.block;
  CellShapes shapes{block.make_array(), block.make_array()};
  with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    for_each_index(block.cell_range(), [&](const Index &index) {
      const Offset i = block.offset(index);
      double sharpest = 0;
      double longest = 0;
      double shortest = std::numeric_limits<double>::infinity();
      for (int a = 0; a < dim; ++a) {
        for (int corner = 0; corner < 1 << dim; ++corner) {
          const Vec<dim> edge =
              corner_frame<dim>(view<dim>(mesh.x), block.strides(), i, corner).tangent[a];
          longest = std::max(longest, dot(edge, edge));
          shortest = std::min(shortest, dot(edge, edge));
        }
        for (int b = a + 1; b < dim; ++b) // the stride of a third direction is zero in 2D
          sharpest = std::max({sharpest, sharpness<dim>(mesh, a, b)(i),
                               sharpness<dim>(mesh, a, b)(i + block.stride(3 - a - b))});
      }
      shapes.angle[i] = to_degrees(sharpest);
      shapes.aspect_ratio[i] = std::sqrt(longest / shortest);
    });
  });
  return shapes;
}

} // namespace kinemesh::internal
