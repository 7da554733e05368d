#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/solution.h>

namespace kinemesh::internal {

Array Solution::sample(const Field &field, std::span<const Point> points, Outside outside) const {
  return FieldSampler(mesh).values(field, points, outside);
}

std::vector<Point> Solution::front_points() const {
  std::vector<Point> points;
  for (const Range &front : fronts)
    for (const Offset node : mesh.block.offsets(front))
      points.push_back(mesh.node(node));
  return points;
}

Snapshot::Snapshot(const Solution &solution)
    : mesh(solution.mesh), fields(solution.fields.begin(), solution.fields.end()),
      components(solution.components), fronts(solution.fronts.begin(), solution.fronts.end()),
      time(solution.time) {}

} // namespace kinemesh::internal
