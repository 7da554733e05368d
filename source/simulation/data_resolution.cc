#include <kinemesh/grid/loops.h>
#include <kinemesh/simulation/data_resolution.h>

namespace kinemesh::internal {
namespace {

constexpr Offset most_points = 200;

/// No two have a rational ratio, so no period of the data can hide from all of them.
constexpr std::array sample_times = {0.1459, 0.3183, 0.5403, 0.7071, 0.8862};

/// This allows a sine about 20 steps a period.
constexpr double allowed_deviation = 0.006;

/// Relative to their own size: data that vary by less are as good as constant.
constexpr double least_variation = 1e-2;

/// The values at some nodes of the whole mesh, on every rank.
void collect(const Block &support, const Array &values, const std::vector<Index> &nodes, int degree,
             Array &found) {
  const Range owned = support.shown(support.node_range());
  found.resize(nodes.size());
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const Index point = Range{scaled(nodes[k], degree), {}}.seen_from(support.first()).begin;
    found[k] = owned.contains(point) ? values[support.offset(point)] : 0;
  }
  if (support.is_part())
    ranks::sum(found);
}

} // namespace

DataResolution::DataResolution(const Equation &equation, const Mesh &mesh)
    : equation_(equation), start_(most_points), end_(start_), between_(start_) {
  const Block whole(equation.dimension, mesh.block.whole_cells());
  const Range nodes = whole.node_range();
  for (const double length : equation.domain.lengths())
    length_ = std::max(length_, length);
  for (const Component &component : equation.components) {
    for (int d = 0; d < equation.dimension; ++d)
      for (const Coefficient &coefficient : {component.velocity[d], component.flux[d]})
        add(coefficient.formula, Role::coefficient, mesh, nodes);
    for (const Coefficient &coefficient : component.conduction())
      add(coefficient.formula, Role::coefficient, mesh, nodes);
    if (equation.interior)
      add(equation.interior->value().formula, Role::value, mesh, nodes);
    add(component.source.formula, Role::source, mesh, nodes);
    for (const BoundaryCondition &condition : component.boundary)
      add_wall(condition, mesh);
  }
  if (equation.domain.moves()) {
    const Mesh box = Mesh::uniform(mesh.block, equation.domain.box());
    for (const Formula &coordinate : equation.domain.map().value())
      add(coordinate - coordinate.substitute(Variable::t, equation.start_time), Role::coefficient,
          box, nodes);
  }
}

void DataResolution::add_wall(const BoundaryCondition &condition, const Mesh &mesh) {
  const Role role = condition.kind == BoundaryKind::value  ? Role::value
                    : condition.kind == BoundaryKind::flux ? Role::coefficient
                                                           : Role::slope;
  Formula data = condition.data.formula;
  if (mesh.block.topology() == nullptr)
    return add(data, role, mesh,
               Block(mesh.dimension(), mesh.block.whole_cells()).wall_range(condition.wall));
  for (int d = 0; d < mesh.dimension(); ++d) // any normal shows how the data change in time
    data = data.substitute(first_derivative(d), 1.0 / (d + 1));
  const std::vector<Offset> nodes = mesh.block.boundary_nodes(condition.number);
  add(data, role, mesh, {{}, {static_cast<int>(nodes.size()), 1, 1}}, nodes);
}

// The points are a Kronecker sequence, which covers the range evenly however many there are.
void DataResolution::add(const Formula &formula, Role role, const Mesh &mesh, const Range &range,
                         std::span<const Offset> among) {
  if (!formula.depends_on(Variable::t))
    return;
  constexpr Point strides = {0.6180339887, 0.4142135624, 0.7320508076};
  const Offset count =
      formula.depends_only_on(Variable::t) ? 1 : std::min(most_points, range.count());
  constexpr double infinity = std::numeric_limits<double>::infinity();
  Probe probe{Evaluator({equation_.seen_by(0, formula)}),
              role,
              {},
              {},
              Array(count),
              Array(count, infinity),
              Array(count, -infinity)};
  for (Offset k = 0; k < count; ++k) {
    Index &node = probe.nodes.emplace_back();
    for (int d = 0; d < mesh.dimension(); ++d)
      node[d] =
          range.begin[d] +
          static_cast<int>(std::fmod(static_cast<double>(k) * strides[d], 1) * range.extent(d));
    if (!among.empty())
      node[0] = static_cast<int>(among[node[0]]);
  }
  for (int d = 0; d < mesh.dimension(); ++d)
    collect(mesh.block, mesh.x[d], probe.nodes, 1, probe.x[d]);
  probes_.push_back(std::move(probe));
}

double DataResolution::deviation(Probe &probe, double time, double step, double least_range) {
  const Offset count = std::ssize(probe.u);
  const auto sample = [&](double fraction, Array &values) {
    probe.evaluator.evaluate(arguments_at(probe.x, 0, time + fraction * step, probe.u.data()),
                             count, std::array{values.data()});
    for (Offset k = 0; k < count; ++k) {
      probe.lowest[k] = lesser(values[k], probe.lowest[k]);
      probe.highest[k] = greater(values[k], probe.highest[k]);
    }
  };
  sample(0, start_);
  sample(1, end_);
  double farthest = 0;
  for (const double fraction : sample_times) {
    sample(fraction, between_);
    double total = 0;
    for (Offset k = 0; k < count; ++k)
      total += std::abs(between_[k] - start_[k] - fraction * (end_[k] - start_[k]));
    farthest = std::max(farthest, total);
  }
  double range = 0;
  for (Offset k = 0; k < count; ++k)
    range += probe.highest[k] - probe.lowest[k] + least_range +
             (probe.role == Role::value ? 0 : least_variation * std::abs(start_[k]));
  const double ratio = farthest / range;
  return std::isfinite(ratio) ? ratio : 0; // data that are not finite are the scheme's to report
}

LocalError DataResolution::estimate(const Field &u, double time, double step, double horizon) {
  if (probes_.empty())
    return {0};
  // In a system, the data may be in other units than the first field.
  const double range = equation_.unknowns.is_system ? 0 : spread(u.support, u.values);
  const std::array least_ranges = {0.0, range / horizon, range, range / length_}; // by Role
  double worst = 0;
  for (Probe &probe : probes_) {
    collect(u.support, u.values, probe.nodes, u.degree, probe.u);
    worst =
        std::max(worst, deviation(probe, time, step, least_ranges[static_cast<int>(probe.role)]));
  }
  return {worst / allowed_deviation};
}

} // namespace kinemesh::internal
