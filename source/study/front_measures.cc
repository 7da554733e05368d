#include <kinemesh/grid/loops.h>
#include <kinemesh/study/front_measures.h>

namespace kinemesh::internal {

std::vector<Point> front_points(const Problem &problem, const Snapshot &snapshot) {
  const Block &block = snapshot.mesh.block;
  std::vector<Point> points;
  const auto add = [&](const Range &nodes) {
    for (const Offset node : block.offsets(nodes))
      points.push_back(snapshot.mesh.node(node));
  };
  if (snapshot.phases)
    add(snapshot.phases->front_nodes(block));
  for (const BoundaryCondition &condition : problem.boundary)
    if (condition.kind == BoundaryKind::free)
      add(block.wall_range(condition.wall));
  return points;
}

double solid_fraction(const Snapshot &snapshot) {
  const Block &block = snapshot.mesh.block;
  const PhaseLayout &phases = snapshot.phases.value();
  Array volumes = block.make_array();
  cell_volumes(snapshot.mesh, block.cell_range(), volumes);
  return sum(block, phases.cells(block, phases.solid), entries(volumes)) /
         sum(block, block.cell_range(), entries(volumes));
}

// phi / |grad phi| is the distance to the zero set but for terms of second order.
Array front_errors(const Problem &problem, const Snapshot &snapshot) {
  const auto &[name, phi] = problem.stefan.value().exact_front.value();
  Formula square;
  for (int d = 0; d < problem.dimension; ++d)
    square = square + phi.derivative(coordinate(d)) * phi.derivative(coordinate(d));
  const CoefficientEvaluator gap({{name, phi / Formula::call("sqrt", {square})}},
                                 problem.dimension);
  Array errors;
  for (const Point &point : front_points(problem, snapshot))
    gap.evaluate({{point.data(), &point[1]}, snapshot.time}, 1, std::array{&errors.emplace_back()});
  return errors;
}

} // namespace kinemesh::internal
