#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/study/norms.h>

#include <boost/math/special_functions/legendre.hpp>

#include <cmath>

namespace kinemesh::internal {
namespace {

struct WeightedPoint {
  Point local;
  double weight;
};

/// The tensor-product Gauss rule on the unit cell.
std::vector<WeightedPoint> cell_rule(int dimension, int count) {
  std::vector<std::pair<double, double>> line;
  for (const double root : boost::math::legendre_p_zeros<double>(count)) {
    const double weight =
        1 / ((1 - root * root) * std::pow(boost::math::legendre_p_prime(count, root), 2));
    line.emplace_back(0.5 + 0.5 * root, weight);
    if (root != 0)
      line.emplace_back(0.5 - 0.5 * root, weight);
  }
  std::vector<WeightedPoint> rule;
  for_each_index(Block(dimension, {count, count, count}).cell_range(), [&](const Index &q) {
    WeightedPoint &point = rule.emplace_back(WeightedPoint{{}, 1});
    for (int d = 0; d < dimension; ++d) {
      point.local[d] = line[q[d]].first;
      point.weight *= line[q[d]].second;
    }
  });
  return rule;
}

double largest_at_nodes(const Snapshot &snapshot, Reference &reference) {
  const Block &block = snapshot.mesh.block;
  Array u = block.make_array();
  snapshot.fields.front().copy_to_nodes(block, u);
  const Rows rows(block, block.node_range());
  Array expected(rows.length);
  double largest = 0;
  for (Offset row = 0; row < rows.count; ++row) {
    reference.evaluate(arguments_at(snapshot.mesh.x, rows.first(row), snapshot.time), rows.length,
                       expected.data());
    for (Offset i = 0; i < rows.length; ++i)
      largest = std::max(largest, std::abs(u[rows.first(row) + i] - expected[i]));
  }
  return largest;
}

} // namespace

Norms distance(const Snapshot &snapshot, Reference &reference) {
  const Mesh &mesh = snapshot.mesh;
  const Field &u = snapshot.fields.front();
  const std::vector<WeightedPoint> rule = cell_rule(mesh.dimension(), u.degree + 2);
  const int length = mesh.block.cells()[0];
  Array expected(length);
  VectorArray x;
  std::fill_n(x.begin(), mesh.dimension(), expected);

  Norms norms{0, 0, largest_at_nodes(snapshot, reference)};
  const double unit = norms.max > 0 ? norms.max : 1; // keeps the squares within range
  double volume = 0;
  with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    for_each_index(mesh.block.cell_range().with(0, 0, 1), [&](const Index &row) {
      for (const WeightedPoint &q : rule) {
        const auto point = [&](int i) { return CellPoint{{i, row[1], row[2]}, q.local}; };
        for (int i = 0; i < length; ++i) {
          const Point place = position(mesh, point(i));
          unrolled<dim>([&](int d) { x[d][i] = place[d]; });
        }
        reference.evaluate(arguments_at(x, 0, snapshot.time), length, expected.data());
        for (int i = 0; i < length; ++i) {
          const double weight =
              q.weight * cell_frame<dim>(view<dim>(mesh.x), mesh.block.strides(),
                                         mesh.block.offset(row) + i,
                                         make_vec<dim>([&](int d) { return q.local[d]; }))
                             .jacobian();
          const double error = std::abs(u.value(point(i)) - expected[i]);
          volume += weight;
          norms = {norms.l1 + weight * error, norms.l2 + weight * (error / unit) * (error / unit),
                   std::max(norms.max, error)};
        }
      }
    });
  });
  return {norms.l1 / volume, unit * std::sqrt(norms.l2 / volume), norms.max};
}

} // namespace kinemesh::internal
