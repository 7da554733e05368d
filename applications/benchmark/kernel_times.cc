#include "benchmark.h"

#include <kinemesh/simulation/simulation.h>

namespace kinemesh::internal {

double stage_seconds(const std::string &name, int cells) {
  constexpr int stages = 3;
  Simulation simulation(shipped(
      name, {"Mesh/Mover=fixed", "Time/Method=explicit", "Mesh/Cells=" + std::to_string(cells)}));
  simulation.start();
  simulation.advance(simulation.equation().end_time.value());
  const Step step{simulation.time(), simulation.last_step(), simulation.mesh(), simulation.mesh()};
  return best_seconds(10, [&] { simulation.scheme(0).attempt(step); }) / stages;
}

std::array<double, 3> kernel_seconds() {
  constexpr int cells = 256;
  const Equation equation(shipped("whirlpool", {}));
  const Mesh mesh = Mesh::uniform({2, {cells, cells}}, equation.domain.box());
  VectorArray velocity = mesh.x;
  const CoefficientEvaluator evaluator(equation.scalar().velocity, 2);
  return {stage_seconds("whirlpool", cells), stage_seconds("burgers-front", cells),
          best_seconds(20, [&] {
            evaluator.evaluate(mesh, mesh.block.node_range(), 0, nullptr, pointers(velocity));
          })};
}

} // namespace kinemesh::internal
