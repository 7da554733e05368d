#include "front_flux.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {
namespace {

/// The integral of du/dn over a wall, against the shape function of the corner that it shares with
/// the front.
double corner_flux(const Mesh &mesh, const Field &u, const Wall &front, const Wall &wall) {
  CellPoint point{};
  for (const Wall &side : {front, wall})
    point.cell[side.direction] =
        side.side == Side::lower ? 0 : mesh.block.cells()[side.direction] - 1;
  point.local[wall.direction] = wall.side == Side::lower ? 0 : 1;
  double total = 0;
  for (const auto &[position, weight] : gauss_rule(u.degree + 1)) {
    point.local[front.direction] = position;
    const Frame<2> frame = cell_frame<2>(view<2>(mesh.x), mesh.block.strides(),
                                         mesh.block.offset(point.cell), in_plane(point.local));
    total += weight *
             lagrange_weights(u.degree, position)[front.side == Side::lower ? 0 : u.degree] *
             wall.outward() * mesh.block.chart().weight(internal::position(mesh, point)[0]) *
             dot(frame.normal(wall.direction), frame.gradient(in_plane(u.slopes(point))));
  }
  return total;
}

} // namespace

void add_front_flux(const Equation &equation, const Mesh &mesh, const Field &u,
                    const Array &residual, double span, Array &supply) {
  const Wall front = equation.interface.value();
  const int along = 1 - front.direction;
  for_each_index(u.support.wall_range(front), [&](const Index &point) {
    const int node = point[along] / u.degree;
    const double share = static_cast<double>(point[along] % u.degree) / u.degree;
    const double flux = span * residual[u.support.offset(point)];
    supply[node] += (1 - share) * flux;
    if (share > 0)
      supply[node + 1] += share * flux;
  });

  // Where the front ends on a Dirichlet wall, the residual holds some of that wall's flux too.
  for (const BoundaryCondition &condition : equation.scalar().boundary)
    if (condition.wall.direction == along && condition.kind == BoundaryKind::value)
      (condition.wall.side == Side::lower ? supply.front() : supply.back()) -=
          span * equation.scalar().diffusivity.formula.constant().value() *
          corner_flux(mesh, u, front, condition.wall);
}

} // namespace kinemesh::internal
