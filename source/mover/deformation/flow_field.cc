#include "flow_field.h"

#include <kinemesh/grid/differences.h>

#include <cmath>
#include <numeric>

namespace kinemesh::internal {
namespace {

enum class Carrier { background, moving };

const Key<Carrier> carrier_key(
    "Mesh/Classic/Poisson grid", "background",
    readers::choice<Carrier>({{"background", Carrier::background}, {"moving", Carrier::moving}}),
    "For deformation-classic: solve for w on a uniform background grid, with "
    "Mesh/Poisson solver, or on the moving mesh itself, with geometric multigrid.");

Point shifted(Point point, double factor, const Point &velocity) {
  for (int d = 0; d < max_dimension; ++d)
    point[d] += factor * velocity[d];
  return point;
}

/// Values at the nodes of `from`, interpolated to the nodes of `to`.
void transfer(const Mesh &from, const Mesh &to, Array &values) {
  Field field("", 1, from.block);
  field.values = values;
  sample_at_nodes(from, field, to, values);
}

} // namespace

FlowField::FlowField(const Mover::Context &context)
    : box_(context.equation.domain.box()),
      carrier_(context.equation.domain.place(Mesh::uniform(context.block, box_))),
      potential_(context.block.make_array()), gradient_(context.block.make_vector_array()),
      log_density_(potential_) {
  PoissonProblem poisson{context.block, {}, {}};
  for (int d = 0; d < context.block.dimension(); ++d)
    poisson.spacing[d] = box_.length(d) / context.block.cells()[d];
  if (context.settings[carrier_key] == Carrier::background)
    background_solver_ = make_poisson_solver(context.settings, poisson);
  else
    mapped_solver_.emplace(poisson, LinearMethod::automatic,
                           context.settings[poisson_tolerance_key]);
}

void FlowField::follow(const DomainMesh &mesh, Array &values) {
  if (mapped_solver_)
    transfer(carrier_.flat, mesh.flat, values);
}

void FlowField::follow(const DomainMesh &mesh) {
  if (!mapped_solver_)
    return;
  carrier_ = mesh;
  mapped_solver_->move_to(mesh.flat);
}

void FlowField::take_density(const DomainMesh &mesh, Array &g) const {
  if (&mesh != &carrier_)
    transfer(mesh.flat, carrier_.flat, g);
  const Block &block = mesh.flat.block;
  const auto node_volumes = [&](const Mesh &nodes) {
    Array cells = block.make_array();
    Array volumes = cells;
    cell_volumes(nodes, block.cell_range(), cells);
    average_to_nodes(block, cells, volumes);
    return volumes;
  };
  const Array flat = node_volumes(carrier_.flat);
  Array mass = node_volumes(carrier_.physical());
  std::ranges::transform(mass, g, mass.begin(), std::multiplies());
  const double scale = trapezoidal_sum(block, flat) / trapezoidal_sum(block, mass);
  std::ranges::fill(g, 1);
  for_each(block, block.node_range(),
           [scale, g = g.data(), mass = mass.data(), flat = flat.data()](Offset i) {
             g[i] = scale * mass[i] / flat[i];
           });
}

void FlowField::solve(const Array &load, const Array &g) {
  if (mapped_solver_)
    mapped_solver_->solve(load, potential_);
  else
    background_solver_->solve(load, potential_);
  const Block &block = carrier_.flat.block;
  node_gradient(carrier_.flat, potential_, gradient_);
  for (const Wall &wall : walls(block.dimension()))
    for_each(block, block.wall_range(wall),
             [normal = gradient_[wall.direction].data()](Offset i) { normal[i] = 0; });
  std::ranges::transform(g, log_density_.begin(), [](double value) { return std::log(value); });
}

Point FlowField::velocity(Locator &locator, const Point &point, double s) const {
  const Block &block = carrier_.flat.block;
  const int dim = block.dimension();
  Point inside = point;
  for (int d = 0; d < dim; ++d)
    inside[d] = std::clamp(point[d], box_.lower[d], box_.upper[d]);
  const CellPoint at = locator.find_nearest(inside);

  // The four nodes in each direction. Beyond a wall the fields are mirrored, the normal one oddly.
  std::array<std::array<double, max_degree + 1>, max_dimension> weights{{{1}, {1}, {1}}};
  std::array<std::array<int, 4>, max_dimension> nodes{};
  std::array<std::array<double, 4>, max_dimension> parity{};
  for (int d = 0; d < dim; ++d) {
    weights[d] = lagrange_weights(3, (1 + at.local[d]) / 3);
    for (int k = 0; k < 4; ++k) {
      const int node = at.cell[d] - 1 + k;
      nodes[d][k] = node < 0 ? -node : std::min(node, 2 * block.cells()[d] - node);
      parity[d][k] = nodes[d][k] == node ? 1 : -1;
    }
  }
  Point gradient{};
  double log_density = 0;
  for_each_index({{}, {4, dim > 1 ? 4 : 1, dim > 2 ? 4 : 1}}, [&](const Index &k) {
    const double weight = weights[0][k[0]] * weights[1][k[1]] * weights[2][k[2]];
    const Offset i = block.offset({nodes[0][k[0]], nodes[1][k[1]], nodes[2][k[2]]});
    log_density += weight * log_density_[i];
    for (int d = 0; d < dim; ++d)
      gradient[d] += weight * parity[d][k[d]] * gradient_[d][i];
  });
  return shifted({}, 1 / (1 - s + s * std::exp(log_density)), gradient);
}

template <typename Move>
void FlowField::move_nodes(Mesh &flat, const Move &move) const {
  const Block &block = flat.block;
  Locator locator(carrier_.flat);
  for_each_index(block.node_range(), [&](const Index &index) {
    const Offset i = block.offset(index);
    const Point moved = move(locator, flat.node(i));
    for (int d = 0; d < block.dimension(); ++d)
      if (index[d] > 0 && index[d] < block.cells()[d])
        flat.x[d][i] = moved[d];
  });
}

void FlowField::deform(Mesh &flat, double s, double step) const {
  move_nodes(flat, [&](Locator &locator, const Point &x) {
    const Point k1 = velocity(locator, x, s);
    const Point k2 = velocity(locator, shifted(x, step / 2, k1), s + step / 2);
    const Point k3 = velocity(locator, shifted(x, step / 2, k2), s + step / 2);
    const Point k4 = velocity(locator, shifted(x, step, k3), s + step);
    return shifted(shifted(shifted(shifted(x, step / 6, k1), step / 3, k2), step / 3, k3), step / 6,
                   k4);
  });
}

void FlowField::carry(Mesh &flat, double step) const {
  move_nodes(flat, [&](Locator &locator, const Point &x) {
    return shifted(x, step, velocity(locator, shifted(x, step / 2, velocity(locator, x, 1)), 1));
  });
}

double FlowField::cells_per_time(const Mesh &flat) const {
  const Block &block = flat.block;
  Locator locator(carrier_.flat);
  double fastest = 0;
  for_each_index(block.cell_range(), [&](const Index &index) {
    const Offset i = block.offset(index);
    const Point v = velocity(locator, flat.node(i), 1);
    for (int d = 0; d < block.dimension(); ++d) {
      const Point edge = shifted(flat.node(i + block.stride(d)), -1, flat.node(i));
      fastest =
          std::max(fastest, std::abs(std::inner_product(v.begin(), v.end(), edge.begin(), 0.0)) /
                                std::pow(distance(edge, {}), 2));
    }
  });
  return fastest;
}

} // namespace kinemesh::internal
