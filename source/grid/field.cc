#include <kinemesh/grid/field.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <boost/math/special_functions/legendre.hpp>

namespace kinemesh::internal {
namespace {

/// Multilinear interpolation, written so that equal corner values give exactly that value.
template <int direction>
double multilinear(const double *corner, const Block &block, const Point &local) {
  if constexpr (direction < 0)
    return *corner;
  else {
    const double s = local[direction];
    const double a = multilinear<direction - 1>(corner, block, local);
    const double b = multilinear<direction - 1>(corner + block.stride(direction), block, local);
    return s == 1 ? b : a + s * (b - a);
  }
}

double multilinear(const Block &block, const Array &values, const CellPoint &point) {
  return with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    return multilinear<dim - 1>(&values[block.offset(point.cell)], block, point.local);
  });
}

/// The field's value, or its derivative in one direction.
double polynomial(const Field &field, const CellPoint &point, std::optional<int> derivative) {
  const Block &support = field.support;
  std::array<std::array<double, max_degree + 1>, max_dimension> weights{};
  Range in_cell{};
  for (int d = 0; d < max_dimension; ++d) {
    const int order = d < support.dimension() ? field.degree : 0;
    weights[d] = (d == derivative ? lagrange_slopes : lagrange_weights)(order, point.local[d]);
    in_cell.end[d] = order + 1;
  }
  const Offset shift = support.offset(scaled(point.cell, field.degree)) - support.offset({});
  double result = 0;
  for_each_index(in_cell, [&](const Index &i) {
    result += weights[0][i[0]] * weights[1][i[1]] * weights[2][i[2]] *
              field.values[shift + support.offset(i)];
  });
  return result;
}

} // namespace

std::array<double, max_degree + 1> lagrange_weights(int degree, double local) {
  std::array<double, max_degree + 1> weights{};
  for (int i = 0; i <= degree; ++i) {
    weights[i] = 1;
    for (int j = 0; j <= degree; ++j)
      if (j != i)
        weights[i] *= (degree * local - j) / (i - j);
  }
  return weights;
}

std::array<double, max_degree + 1> lagrange_slopes(int degree, double local) {
  std::array<double, max_degree + 1> slopes{};
  for (int i = 0; i <= degree; ++i) {
    double value = 1;
    for (int j = 0; j <= degree; ++j)
      if (j != i) {
        slopes[i] = (slopes[i] * (degree * local - j) + value * degree) / (i - j);
        value *= (degree * local - j) / (i - j);
      }
  }
  return slopes;
}

std::vector<GaussPoint> gauss_rule(int count) {
  std::vector<GaussPoint> rule;
  for (const double root : boost::math::legendre_p_zeros<double>(count)) {
    const double weight =
        1 / ((1 - root * root) * std::pow(boost::math::legendre_p_prime(count, root), 2));
    rule.push_back({0.5 + 0.5 * root, weight});
    if (root != 0)
      rule.push_back({0.5 - 0.5 * root, weight});
  }
  return rule;
}

double Field::value(const CellPoint &point) const {
  KINEMESH_ASSERT(support.cell_range().contains(scaled(point.cell, degree)));
  return degree == 1 ? multilinear(support, values, point) : polynomial(*this, point, std::nullopt);
}

Point Field::slopes(const CellPoint &point) const {
  Point result{};
  for (int d = 0; d < support.dimension(); ++d)
    result[d] = polynomial(*this, point, d);
  return result;
}

void Field::copy_to_nodes(const Block &block, Array &node_values) const {
  KINEMESH_ASSERT(std::ssize(node_values) == block.size() &&
                  scaled(block.cells(), degree) == support.cells());
  for_each_row(block, block.node_range(), [&](Offset first, Offset length) {
    const double *const row = &values[support.offset(scaled(block.index(first), degree))];
    for (Offset i = 0; i < length; ++i)
      node_values[first + i] = row[i * degree];
  });
}

Point position(const Mesh &mesh, const CellPoint &point) {
  Point result{};
  for (int d = 0; d < mesh.dimension(); ++d)
    result[d] = multilinear(mesh.block, mesh.x[d], point);
  return result;
}

void place_support_points(const Mesh &mesh, Mesh &support) {
  const Index &cells = mesh.block.cells();
  const int factor = support.block.cells()[0] / cells[0];
  if (factor == 1) {
    for (int d = 0; d < mesh.dimension(); ++d)
      for_each(mesh.block, support.block, mesh.block.node_range(),
               [from = mesh.x[d].data(), to = support.x[d].data()](Offset i, Offset k) {
                 to[k] = from[i];
               });
    return;
  }
  for_each_index(support.block.node_range(), [&](const Index &i) {
    CellPoint point{};
    for (int d = 0; d < mesh.dimension(); ++d) {
      point.cell[d] = std::min(i[d] / factor, cells[d] - 1);
      point.local[d] = static_cast<double>(i[d] - factor * point.cell[d]) / factor;
    }
    for (int d = 0; d < mesh.dimension(); ++d)
      support.x[d][support.block.offset(i)] = multilinear(mesh.block, mesh.x[d], point);
  });
}

} // namespace kinemesh::internal
