#include "ghost_values.h"

#include <kinemesh/base/ranks.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Relative to the largest speed on the wall. A flow along a curved wall crosses the polygon of its
/// nodes slightly, and does not count as entering.
constexpr double grazing = 0.02;

/// With fewer, the six nodes that are continued at one wall would reach those of the other.
constexpr int fewest_cells = 11;

/// Moves the ghost values towards Newton's backward formula, as far as the fifth difference is
/// small beside the first two. Like Tan and Shu's WENO extrapolation, it keeps the low order near a
/// front.
void raise_order(const Block &block, const Wall &wall, Array &u) {
  constexpr double resolved = 2e-2;
  for_each(block, block.boundary_range(wall),
           [in = -wall.outward() * block.stride(wall.direction), v = u.data()](Offset i) {
             std::array<double, 6> table{};
             unrolled<6>([&](int k) { table[k] = v[i + k * in]; });
             unrolled<5>([&](auto order) {
               unrolled<5 - order>([&](int k) { table[5 - k] = table[4 - k] - table[5 - k]; });
             });
             const double size = resolved * (std::abs(table[1]) + std::abs(table[2]));
             const double ratio = size > 0 ? lesser(std::abs(table[5]) / size, 1e6) : 1e6;
             const double share = 1 / (1 + ratio * ratio * ratio * ratio);
             unrolled<Block::stencil_halo>([&](int layer) {
               unrolled<4>([&](int k) { table[3 - k] += table[4 - k]; });
               v[i - (layer + 1) * in] += share * (table[0] - v[i - (layer + 1) * in]);
             });
           });
}

} // namespace

GhostValues::GhostValues(const Equation &equation, const Block &block, bool is_fifth_order)
    : is_fifth_order_(is_fifth_order) {
  const Component &u = equation.scalar();
  for (const BoundaryCondition &condition : u.boundary) {
    if (condition.kind == BoundaryKind::value || condition.kind == BoundaryKind::periodic)
      continue;
    // F brings nothing of its own through a wall whose flux is given.
    const bool is_closed = condition.kind == BoundaryKind::flux;
    const Wall &wall = condition.wall;
    std::vector<Coefficient> terms = u.velocity;
    for (int d = 0; d < equation.dimension; ++d)
      terms[d].formula =
          Formula::call("if", {condition.where,
                               terms[d].formula + (is_closed ? 0 : u.flux[d].slope().formula), 0});
    if (all_zero(terms))
      continue;
    Coefficient slope = condition.data;
    if (is_closed)
      slope.formula =
          Formula::call("if", {Formula::call(">", {u.diffusivity.formula, 0}),
                               (slope.formula + wall.outward() * u.flux[wall.direction].formula) /
                                   u.diffusivity.formula,
                               0});
    terms.insert(terms.end(), {slope, slope.slope()});
    open_walls_.push_back({wall, {block, block.boundary_range(wall), terms}});
  }
}

void GhostValues::fill(const Mesh &mesh, double time, Array &u) {
  fill_halo(mesh.block, Continuation::smooth, u);
  for (const Wall &wall : walls(mesh.dimension()))
    if (is_fifth_order_ && mesh.block.whole_cells()[wall.direction] >= fewest_cells)
      raise_order(mesh.block, wall, u);
  for (OpenWall &open : open_walls_) {
    open.data.evaluate(mesh, time, u.data());
    with_dimension(mesh.dimension(),
                   [&]<int dim>(Constant<dim>) { mirror_inflow<dim>(open, mesh, u); });
  }
}

template <int dim>
void GhostValues::mirror_inflow(const OpenWall &open, const Mesh &mesh, Array &u) {
  const Block &block = mesh.block;
  const int d = open.wall.direction;
  const int outward = open.wall.outward();
  const auto x = view<dim>(mesh.x);
  const auto speed = [&](std::size_t k) {
    return make_vec<dim>([&](int a) { return open.data.values(a)[k]; });
  };
  double fastest = 0;
  for (std::size_t k = 0; k < open.data.nodes().size(); ++k)
    fastest = std::max(fastest, dot(speed(k), speed(k)));
  fastest = block.is_part() ? ranks::maximum(fastest) : fastest;

  for (std::size_t k = 0; k < open.data.nodes().size(); ++k) {
    const Offset i = open.data.nodes()[k];
    const auto frame = make_frame<dim>(
        [&](int a) { return 0.5 * (x[i + block.stride(a)] - x[i - block.stride(a)]); });
    const Vec<dim> normal = frame.normal(d);
    const double area = std::sqrt(dot(normal, normal));
    if (outward * dot(normal, speed(k)) >= -grazing * area * std::sqrt(fastest))
      continue;

    // J grad u = sum of normal(a) du/dxi_a; its normal part gives du/dxi_d.
    double slope = outward * open.data.values(dim)[k] * area * frame.jacobian();
    for (int a = 0; a < dim; ++a)
      if (a != d)
        slope -=
            dot(frame.normal(a), normal) * 0.5 * (u[i + block.stride(a)] - u[i - block.stride(a)]);
    slope /= area * area;
    const Offset out = outward * block.stride(d);
    // A Robin condition that acts within a cell is as good as a Dirichlet one, and its du/dn is
    // the difference of two large numbers.
    const double stiffness = std::abs(open.data.values(dim + 1)[k]) * frame.jacobian() / area;
    const double mirrored = 1 / (1 + stiffness * stiffness);
    for (int layer = 1; layer <= block.halo(); ++layer)
      u[i + layer * out] =
          std::lerp(u[i + layer * out], u[i - layer * out] + 2 * layer * outward * slope, mirrored);
  }
}

} // namespace kinemesh::internal
