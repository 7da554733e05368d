#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <cmath>
#include <numbers>

namespace kinemesh::internal {
namespace {

/// The kernel for minus the least corner Jacobian of a cell.
template <typename Cells>
auto folding(const Cells &cells) {
  return [cells](Offset cell) {
    double least = std::numeric_limits<double>::infinity();
    unrolled<1 << Cells::dim>([&](int corner) {
      const double jacobian = frame_at_corner(cells, cell, corner).jacobian();
      least = jacobian < least || jacobian != jacobian ? jacobian : least;
    });
    return -least;
  };
}

template <typename Cells>
auto convexity(const Cells &cells) {
  return [cells](Offset cell) {
    double least = frame_at_corner(cells, cell, 0).jacobian();
    double most = least;
    unrolled<(1 << Cells::dim) - 1>([&](int corner) {
      const double jacobian = frame_at_corner(cells, cell, corner + 1).jacobian();
      least = lesser(least, jacobian);
      most = greater(most, jacobian);
    });
    return least / std::abs(most);
  };
}

/// The kernel for the largest cos |cos| of the angles of a quadrilateral along a and b. That needs
/// no square root.
template <typename Cells>
auto sharpness(const Cells &cells, int a, int b) {
  return [x = cells.x, p = cells.strides[a], q = cells.strides[b]](Offset i) {
    const auto at = [&](Offset corner, Offset to_one, Offset to_other) {
      const auto e = x[corner + to_one] - x[corner];
      const auto f = x[corner + to_other] - x[corner];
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
  return with_cells(mesh, [&](const auto &cells) {
    return -maximum(mesh.block, mesh.block.cell_range(), folding(cells));
  });
}

Offset worst_cell(const Mesh &mesh) {
  return with_cells(mesh, [&](const auto &cells) {
    return position_of_maximum(mesh.block, mesh.block.cell_range(), folding(cells));
  });
}

std::string describe_worst_cell(const Mesh &mesh) {
  const Offset cell = worst_cell(mesh);
  return with_cells(mesh, [&](const auto &cells) {
    return mesh.describe_worst(cells.node(cell, 0), folding(cells)(cell));
  });
}

Array convexities(const Mesh &mesh) {
  Array values = mesh.block.make_array();
  with_cells(mesh, [&](const auto &cells) {
    for (const Offset cell : mesh.block.offsets(mesh.block.cell_range()))
      values[cell] = convexity(cells)(cell);
  });
  const Topology *const topology = mesh.block.topology();
  if (topology != nullptr && !topology->convexity_at_rest.empty())
    for (int cell = 0; cell < topology->cell_count(); ++cell)
      values[cell] /= topology->convexity_at_rest[cell];
  return values;
}

double min_convexity(const Mesh &mesh) {
  const Block &block = mesh.block;
  if (block.topology() != nullptr) {
    const Array values = convexities(mesh);
    return minimum(block, block.cell_range(), entries(values));
  }
  return with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    return minimum(block, block.cell_range(),
                   convexity(LatticeCells<dim>{view<dim>(mesh.x), block.strides()}));
  });
}

// Every such angle is one of the four in a quadrilateral of some coordinate plane.
double min_angle(const Mesh &mesh) {
  const Block &block = mesh.block;
  if (block.topology() != nullptr) {
    const Array angles = cell_shapes(mesh).angle;
    return minimum(block, block.cell_range(), entries(angles));
  }
  double largest = 0;
  with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    for (int a = 0; a < dim; ++a)
      for (int b = a + 1; b < dim; ++b)
        largest = std::max(
            largest,
            maximum(block,
                    block.node_range().with(a, 0, block.cells()[a]).with(b, 0, block.cells()[b]),
                    sharpness(LatticeCells<dim>{view<dim>(mesh.x), block.strides()}, a, b)));
  });
  return to_degrees(largest);
}

CellShapes cell_shapes(const Mesh &mesh) {
  const Block &block = mesh.block;
  CellShapes shapes{block.make_array(), block.make_array()};
  with_cells(mesh, [&]<typename Cells>(const Cells &cells) {
    constexpr int dim = Cells::dim;
    for_each_index(block.cell_range(), [&](const Index &index) {
      const Offset i = block.offset(index);
      double sharpest = 0;
      double longest = 0;
      double shortest = std::numeric_limits<double>::infinity();
      for (int a = 0; a < dim; ++a) {
        for (int corner = 0; corner < 1 << dim; ++corner) {
          const Vec<dim> edge = frame_at_corner(cells, i, corner).tangent[a];
          longest = std::max(longest, dot(edge, edge));
          shortest = std::min(shortest, dot(edge, edge));
        }
        for (int b = a + 1; b < dim; ++b) // the stride of a third direction is zero in 2D
          sharpest = std::max({sharpest, sharpness(cells, a, b)(cells.first(i)),
                               sharpness(cells, a, b)(cells.first(i) + cells.strides[3 - a - b])});
      }
      shapes.angle[i] = to_degrees(sharpest);
      shapes.aspect_ratio[i] = std::sqrt(longest / shortest);
    });
  });
  return shapes;
}

} // namespace kinemesh::internal
