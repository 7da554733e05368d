#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/solution.h>

namespace kinemesh::internal {

Array Solution::sample(const Field &field, std::span<const Point> points, Outside outside) const {
  const Solution fine = in_detail();
  return FieldSampler(fine.mesh).values(fine.field(field.name), points, outside);
}

std::vector<Point> Solution::front_points() const {
  std::vector<Point> points;
  for (const Range &front : fronts)
    for (const Offset node : mesh.block.offsets(front))
      points.push_back(mesh.node(node));
  return points;
}

Solution Solution::in_detail() const {
  return detail != nullptr ? Solution{detail->mesh, detail->fields, components, {}, {}, time}
                           : *this;
}

bool Solution::is_distributed() const {
  return in_detail().mesh.block.is_part();
}

Snapshot::Snapshot(const Solution &solution)
    : mesh(solution.mesh), fields(solution.fields.begin(), solution.fields.end()),
      components(solution.components), fronts(solution.fronts.begin(), solution.fronts.end()),
      time(solution.time), detail(solution.detail) {}

} // namespace kinemesh::internal
