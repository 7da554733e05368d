#include "walls.h"

#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {
namespace {

/// Relative to the speed: the part of a correction that a wall takes though nothing flows through
/// it. On a curved wall, nothing else may be there to take it.
constexpr double least_permeability = 1e-6;

} // namespace

Vec<2> wall_area(const Mesh &mesh, const Wall &wall, const Index &node) {
  const int along = 1 - wall.direction;
  Index back = node;
  Index ahead = node;
  back[along] = std::max(node[along] - 1, 0);
  ahead[along] = std::min(node[along] + 1, mesh.block.cells()[along]);
  const auto x = view<2>(mesh.x);
  return ((along == 1 ? 1.0 : -1.0) * wall.outward() / (ahead[along] - back[along])) *
         rotated(x[mesh.block.offset(ahead)] - x[mesh.block.offset(back)]);
}

FlowWalls::FlowWalls(const FlowEquation &flow, const Block &support)
    : walls_(flow.walls_with(BoundaryKind::value)),
      is_closed_(flow.walls_with(BoundaryKind::outflow).empty()) {
  for (const Wall &wall : walls_)
    data_.emplace_back(support, support.boundary_range(wall),
                       std::vector{flow.components[0].boundary[wall.number()].data,
                                   flow.components[1].boundary[wall.number()].data});
}

void FlowWalls::impose(const Mesh &support, double time, FlowForm &form, Array &y) {
  const VecView<2, double> u{{y.data(), &y[form.layout.first(1)]}};
  std::map<Offset, Vec<2>> corners;
  for (WallEvaluator &wall : data_) {
    wall.evaluate(support, time, nullptr);
    for (std::size_t k = 0; k < wall.nodes().size(); ++k) {
      Vec<2> value{{wall.values(0)[k], wall.values(1)[k]}};
      if (k == 0 || k + 1 == wall.nodes().size()) {
        const Vec<2> other = corners.emplace(wall.nodes()[k], value).first->second;
        value = norm(value) == 0 || norm(other) == 0 ? Vec<2>() : 0.5 * (value + other);
      }
      u.set(wall.nodes()[k], value);
    }
  }
  if (is_closed_)
    balance(support, form, y);
}

// The data of a closed box have no net outflow, but their values at the nodes have a little, and
// then no discrete solution exists. That is taken off where fluid passes the walls, in proportion.
void FlowWalls::balance(const Mesh &support, FlowForm &form, Array &y) const {
  const FlowLayout &layout = form.layout;
  Array given(y.size());
  Array correction(y.size());
  for (const Wall &wall : walls_)
    for_each_index(support.block.boundary_range(wall), [&](const Index &node) {
      const Offset i = support.block.offset(node);
      const Vec<2> u{{y[i], y[layout.first(1) + i]}};
      const Vec<2> area = wall_area(support, wall, node);
      const double share =
          (std::abs(dot(u, area)) / norm(area) + least_permeability * norm(u)) / norm(area);
      for (const int c : {0, 1}) {
        given[layout.first(c) + i] = u[c];
        correction[layout.first(c) + i] += share * area[c];
      }
    });
  Array rows(layout.pressure.size());
  const auto outflow = [&](const Array &velocity) {
    form.divergence(velocity, rows);
    return sum(layout.pressure, layout.pressure.node_range(), entries(rows));
  };
  const double per_unit = outflow(correction);
  const double factor = per_unit > 0 ? outflow(given) / per_unit : 0;
  for (std::size_t i = 0; i < y.size(); ++i)
    y[i] -= factor * correction[i];
  layout.share_overlap(y);
}

} // namespace kinemesh::internal
