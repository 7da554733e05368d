#include <kinemesh/grid/cells.h>
#include <kinemesh/grid/field.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/topology.h>

#include <boost/math/special_functions/legendre.hpp>

#include <mutex>

namespace kinemesh::internal {
namespace {

/// Multilinear interpolation, written so that equal corner values give exactly that value.
template <int direction>
double multilinear(const double *corner, const std::array<Offset, max_dimension> &strides,
                   const Point &local) {
  if constexpr (direction < 0)
    return *corner;
  else {
    const double s = local[direction];
    const double a = multilinear<direction - 1>(corner, strides, local);
    const double b = multilinear<direction - 1>(corner + strides[direction], strides, local);
    return s == 1 ? b : a + s * (b - a);
  }
}

/// The polynomial through the values at a cell's support points, or its derivative in a direction.
double polynomial(const Block &support, const Array &values, int degree, const CellPoint &point,
                  std::optional<int> derivative) {
  const Topology *const topology = support.topology();
  degree = topology != nullptr ? topology->degree : degree;
  std::array<std::array<double, max_degree + 1>, max_dimension> weights{};
  Range in_cell{};
  for (int d = 0; d < max_dimension; ++d) {
    const int order = d < support.dimension() ? degree : 0;
    weights[d] = (d == derivative ? lagrange_slopes : lagrange_weights)(order, point.local[d]);
    in_cell.end[d] = order + 1;
  }

  const Offset first = topology != nullptr
                           ? Offset{point.cell[0]} * topology->nodes_per_cell()
                           : support.offset(scaled(point.cell, degree)) - support.offset({});
  const auto value_at = [&](const Index &i) {
    return values[topology != nullptr ? topology->nodes[first + place_in_cell(i, degree + 1)]
                                      : first + support.offset(i)];
  };
  // Summed as differences, so that a constant comes out exactly.
  const double origin = value_at({});
  double result = 0;
  for_each_index(in_cell, [&](const Index &i) {
    result += weights[0][i[0]] * weights[1][i[1]] * weights[2][i[2]] * (value_at(i) - origin);
  });
  return derivative ? result : origin + result;
}

double multilinear(const Block &block, const Array &values, const CellPoint &point) {
  const Topology *const topology = block.topology();
  if (topology != nullptr && topology->degree > 1)
    return polynomial(block, values, 1, point, std::nullopt);
  return with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    if (topology == nullptr)
      return multilinear<dim - 1>(&values[block.offset(point.cell)], block.strides(), point.local);
    std::array<double, 1 << dim> corners{};
    for (int k = 0; k < 1 << dim; ++k)
      corners[k] = values[topology->nodes[(point.cell[0] << dim) + k]];
    return multilinear<dim - 1>(corners.data(), {1, 2, 4}, point.local);
  });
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
  return degree == 1 ? multilinear(support, values, point)
                     : polynomial(support, values, degree, point, std::nullopt);
}

int Field::polynomial_degree() const {
  return support.topology() != nullptr ? support.topology()->degree : degree;
}

Point Field::slopes(const CellPoint &point) const {
  Point result{};
  for (int d = 0; d < support.dimension(); ++d)
    result[d] = polynomial(support, values, degree, point, d);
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

std::array<Point, max_dimension> tangents(const Mesh &mesh, const CellPoint &point) {
  std::array<Point, max_dimension> result{};
  if (const Topology *const topology = mesh.block.topology();
      topology == nullptr || topology->degree == 1)
    return with_cells(mesh, [&]<typename Cells>(const Cells &cells) {
      const auto frame = frame_at(cells, mesh.block.offset(point.cell),
                                  make_vec<Cells::dim>([&](int d) { return point.local[d]; }));
      for (int a = 0; a < Cells::dim; ++a)
        std::ranges::copy(frame.tangent[a].components, result[a].begin());
      return result;
    });
  for (int a = 0; a < mesh.dimension(); ++a)
    for (int d = 0; d < mesh.dimension(); ++d)
      result[a][d] = polynomial(mesh.block, mesh.x[d], 1, point, a);
  return result;
}

// The least of each piece is found while that is still in the cache.
Interval range_of(const Block &block, const Array &values) {
  const Rows rows(block, block.owned(block.node_range()));
  const auto higher = [](double a, double b) { return b > a || b != b ? b : a; };
  const auto negated = [v = values.data()](Offset i) { return -v[i]; };
  const double none = -std::numeric_limits<double>::infinity();
  std::mutex turn;
  double depth = none;
  const double height = parallel_reduce(
      rows.count, rows.per_task, none,
      [&](Offset begin, Offset end) {
        const double own = reduce_rows(rows, begin, end, none, negated, higher);
        {
          const std::scoped_lock lock(turn);
          depth = higher(depth, own);
        }
        return reduce_rows(rows, begin, end, none, entries(values), higher);
      },
      higher);
  return block.is_part() ? Interval{-ranks::maximum(depth), ranks::maximum(height)}
                         : Interval{-depth, height};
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
