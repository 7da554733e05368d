#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/measure/norms.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

struct WeightedPoint {
  Point local;
  double weight;
};

/// On the unit cell.
std::vector<WeightedPoint> product_rule(int dimension, const std::vector<GaussPoint> &line) {
  const int count = static_cast<int>(line.size());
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

/// The trapezoidal rule on a field's support points, or the midpoint rule on its cells.
std::vector<WeightedPoint> nodal_rule(int dimension, const Field &u) {
  if (u.centring == Centring::cells)
    return product_rule(dimension, gauss_rule(1));
  const int degree = u.polynomial_degree();
  std::vector<GaussPoint> line;
  for (int k = 0; k <= degree; ++k)
    line.push_back({static_cast<double>(k) / degree, (k % degree == 0 ? 0.5 : 1) / degree});
  return product_rule(dimension, line);
}

/// Finds errors in batches of this rank's points. All ranks have the same number of batches.
class Batches {
public:
  Batches(const Solution &solution, Reference &reference)
      : solution_(solution), reference_(reference), errors_(batch_size) {
    std::fill_n(x_.begin(), solution.mesh.dimension(), errors_);
  }

  /// Visits each owned index of a range with its error at that place in the cell, or else at the
  /// node.
  void visit(const Range &range, const std::optional<Point> &local,
             FunctionRef<void(const Index &, double)> take) {
    const Range owned = solution_.mesh.block.owned(range);
    const double most = ranks::maximum(static_cast<double>(owned.count()));
    for (Offset first = 0; static_cast<double>(first) < most; first += batch_size) {
      indices_.clear();
      for (Offset k = first; k < std::min(first + batch_size, owned.count()); ++k) {
        const Offset row = k / owned.extent(0);
        indices_.push_back({owned.begin[0] + static_cast<int>(k % owned.extent(0)),
                            owned.begin[1] + static_cast<int>(row % owned.extent(1)),
                            owned.begin[2] + static_cast<int>(row / owned.extent(1))});
      }
      evaluate(local);
      for (std::size_t k = 0; k < indices_.size(); ++k)
        take(indices_[k], std::abs(errors_[k]));
    }
  }

private:
  static constexpr Offset batch_size = 4096;

  /// The last nodes begin no cell, so nodes are looked up.
  void evaluate(const std::optional<Point> &in_cell) {
    const Mesh &mesh = solution_.mesh;
    const bool at_nodes = !in_cell;
    const Point local = in_cell.value_or(Point{});
    for (std::size_t k = 0; k < indices_.size(); ++k) {
      const Point place = at_nodes ? mesh.node(mesh.block.offset(indices_[k]))
                                   : position(mesh, {indices_[k], local});
      for (int d = 0; d < mesh.dimension(); ++d)
        x_[d][k] = place[d];
    }
    find_errors(
        reference_, arguments_at(x_, 0, solution_.time), std::ssize(indices_),
        [&](int component, Offset k) {
          const Field &u = solution_.fields[component];
          return at_nodes ? u.values[u.support.offset(scaled(indices_[k], u.degree))]
                          : u.value({indices_[k], local});
        },
        errors_.data());
  }

  const Solution &solution_;
  Reference &reference_;
  std::vector<Index> indices_;
  Array errors_;
  VectorArray x_;
};

Norms integrate_errors(const Solution &solution, Reference &reference,
                       const std::vector<WeightedPoint> &rule) {
  const Mesh &mesh = solution.mesh;
  Batches batches(solution, reference);
  Norms norms{};
  batches.visit(mesh.block.node_range(), {},
                [&](const Index &, double error) { norms.max = std::max(norms.max, error); });
  norms.max = ranks::maximum(norms.max);
  // This keeps the squares within range, also where the nodes are all but exact.
  const Field &u = solution.fields.front();
  const double size = std::max(norms.max, 1e-16 * largest_magnitude(u.support, u.values));
  const double unit = size > 0 ? size : 1;
  double volume = 0;
  with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    for (const WeightedPoint &q : rule)
      batches.visit(mesh.block.cell_range(), q.local, [&](const Index &cell, double error) {
        const double weight = q.weight * frame_at<dim>(mesh, {cell, q.local}).jacobian() *
                              mesh.block.chart().weight(position(mesh, {cell, q.local})[0]);
        volume += weight;
        norms = {norms.l1 + weight * error, norms.l2 + weight * (error / unit) * (error / unit),
                 std::max(norms.max, error)};
      });
  });
  volume = ranks::sum(volume);
  return {ranks::sum(norms.l1) / volume, unit * std::sqrt(ranks::sum(norms.l2) / volume),
          ranks::maximum(norms.max)};
}

Norms at_samples(const Solution &solution, const std::vector<Reference::Sample> &samples) {
  std::vector<Point> points(samples.size());
  std::ranges::transform(samples, points.begin(), &Reference::Sample::point);
  const Array values = solution.sample(solution.fields.front(), points, Outside::nearest);
  Norms norms{};
  double total = 0;
  for (std::size_t k = 0; k < samples.size(); ++k) {
    const double error = std::abs(values[k] - samples[k].value);
    const double weight = samples[k].weight * solution.mesh.block.chart().weight(points[k][0]);
    norms = {norms.l1 + weight * error, norms.l2 + weight * error * error,
             std::max(norms.max, error)};
    total += weight;
  }
  return {norms.l1 / total, std::sqrt(norms.l2 / total), norms.max};
}

} // namespace

void find_errors(Reference &reference, const Arguments &points, Offset count,
                 FunctionRef<double(int, Offset)> value, double *errors) {
  reference.evaluate(points, count, errors);
  for (Offset i = 0; i < count; ++i)
    errors[i] = value(0, i) - errors[i];
  for (int component = 1; component < reference.components(); ++component) {
    Array expected(count);
    reference.evaluate_component(component, points, count, expected.data());
    for (Offset i = 0; i < count; ++i)
      errors[i] = std::hypot(errors[i], value(component, i) - expected[i]);
  }
}

std::optional<double> largest_at_centres(const Solution &solution, Reference &reference) {
  const Field &u = solution.fields.front();
  if (u.centring != Centring::cells || reference.samples(solution.time))
    return std::nullopt;
  double largest = 0;
  Batches(solution, reference)
      .visit(solution.mesh.block.cell_range(), Point{0.5, 0.5, 0.5},
             [&](const Index &, double error) { largest = std::max(largest, error); });
  return largest;
}

Norms distance(const Solution &solution, Reference &reference) {
  if (solution.detail)
    return distance(solution.in_detail(), reference);
  if (const auto samples = reference.samples(solution.time))
    return at_samples(solution, *samples);
  return integrate_errors(
      solution, reference,
      product_rule(solution.mesh.dimension(),
                   gauss_rule(solution.fields.front().polynomial_degree() + 2)));
}

Norms distance(const Solution &solution, Reference &reference, int field) {
  struct OfField : Reference {
    OfField(Reference &all, int field) : all(all), field(field) {}
    void evaluate(const Arguments &points, Offset count, double *values) override {
      all.evaluate_component(field, points, count, values);
    }
    Reference &all;
    int field;
  } own(reference, field);
  return distance({solution.mesh, solution.fields.subspan(field), 1, {}, {}, solution.time}, own);
}

Norms deviation(const Solution &solution) {
  const Mesh &mesh = solution.mesh;
  Array values = mesh.block.make_array();
  Array scratch = values;
  solution.fields.front().copy_to_nodes(mesh.block, values);
  const auto mean_of_values = [&, volume = total_volume(mesh)] {
    return integrate(mesh, values, scratch) / volume;
  };
  const double level = mean_of_values();
  for (double &value : values)
    value = std::abs(value - level);
  Norms norms{mean_of_values(), 0, largest_magnitude(mesh.block, values)};
  for (double &value : values)
    value *= value;
  norms.l2 = std::sqrt(mean_of_values());
  return norms;
}

std::optional<Norms> nodal_distance(const Solution &solution, Reference &reference) {
  if (reference.samples(solution.time))
    return std::nullopt;
  const Solution fine = solution.in_detail();
  Norms norms =
      integrate_errors(fine, reference, nodal_rule(fine.mesh.dimension(), fine.fields.front()));
  norms.max = largest_at_centres(fine, reference).value_or(norms.max);
  return norms;
}

} // namespace kinemesh::internal
