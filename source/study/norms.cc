#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/study/norms.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

struct WeightedPoint {
  Point local;
  double weight;
};

/// The tensor-product Gauss rule on the unit cell.
std::vector<WeightedPoint> cell_rule(int dimension, int count) {
  const std::vector<GaussPoint> line = gauss_rule(count);
  std::vector<WeightedPoint> rule;
  for_each_index(Block(dimension, {count, count, count}).cell_range(), [&](const Index &q) {
    WeightedPoint &point = rule.emplace_back(WeightedPoint{{}, 1});
    for (int d = 0; d < dimension; ++d) {
      point.local[d] = line[q[d]].position;
      point.weight *= line[q[d]].weight;
    }
  });
  return rule;
}

double largest_at_nodes(const Snapshot &snapshot, Reference &reference) {
  const Block &block = snapshot.mesh.block;
  Array errors(block.cells()[0] + 1);
  double largest = 0;
  for_each_index(block.node_range().with(0, 0, 1), [&](const Index &row) {
    find_errors(
        reference, arguments_at(snapshot.mesh.x, block.offset(row), snapshot.time),
        std::ssize(errors),
        [&](int component, Offset i) {
          const Field &u = snapshot.fields[component];
          return u.values[u.lattice.offset(scaled(row, u.degree)) + i * u.degree];
        },
        errors.data());
    for (const double error : errors)
      largest = std::max(largest, std::abs(error));
  });
  return largest;
}

Norms at_samples(const Snapshot &snapshot, const std::vector<Reference::Sample> &samples) {
  Locator locator(snapshot.mesh);
  Norms norms{};
  double total = 0;
  for (const auto &[point, value, weight] : samples) {
    const double error =
        std::abs(snapshot.fields.front().value(locator.find_nearest(point)) - value);
    norms = {norms.l1 + weight * error, norms.l2 + weight * error * error,
             std::max(norms.max, error)};
    total += weight;
  }
  return {norms.l1 / total, std::sqrt(norms.l2 / total), norms.max};
}

} // namespace

void find_errors(Reference &reference, const Arguments &points, Offset count,
                 FunctionRef<double(int, Offset)> solution, double *errors) {
  reference.evaluate(points, count, errors);
  for (Offset i = 0; i < count; ++i)
    errors[i] = solution(0, i) - errors[i];
  for (int component = 1; component < reference.components(); ++component) {
    Array expected(count);
    reference.evaluate_component(component, points, count, expected.data());
    for (Offset i = 0; i < count; ++i)
      errors[i] = std::hypot(errors[i], solution(component, i) - expected[i]);
  }
}

std::optional<double> largest_at_centres(const Snapshot &snapshot, Reference &reference) {
  const Field &u = snapshot.fields.front();
  if (u.centring != Centring::cells || reference.samples(snapshot.time))
    return std::nullopt;
  double largest = 0;
  for_each_index(snapshot.mesh.block.cell_range(), [&](const Index &cell) {
    const CellPoint centre{cell, {0.5, 0.5, 0.5}};
    const Point x = position(snapshot.mesh, centre);
    double expected = 0;
    reference.evaluate({{x.data(), &x[1], &x[2]}, snapshot.time}, 1, &expected);
    largest = std::max(largest, std::abs(u.value(centre) - expected));
  });
  return largest;
}

Norms distance(const Snapshot &snapshot, Reference &reference) {
  if (const auto samples = reference.samples(snapshot.time))
    return at_samples(snapshot, *samples);
  const Mesh &mesh = snapshot.mesh;
  const Field &u = snapshot.fields.front();
  const std::vector<WeightedPoint> rule = cell_rule(mesh.dimension(), u.degree + 2);
  const int length = mesh.block.cells()[0];
  Array errors(length);
  VectorArray x;
  std::fill_n(x.begin(), mesh.dimension(), errors);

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
        find_errors(
            reference, arguments_at(x, 0, snapshot.time), length,
            [&](int component, Offset i) {
              return snapshot.fields[component].value(point(static_cast<int>(i)));
            },
            errors.data());
        for (int i = 0; i < length; ++i) {
          const double weight =
              q.weight * cell_frame<dim>(view<dim>(mesh.x), mesh.block.strides(),
                                         mesh.block.offset(row) + i,
                                         make_vec<dim>([&](int d) { return q.local[d]; }))
                             .jacobian();
          const double error = std::abs(errors[i]);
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
