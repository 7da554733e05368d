// Node positions as formulas of time and of the positions on the uniform mesh. It tests a scheme on
// a moving mesh apart from any adaptation.

#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/mover.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

const Key<std::optional<std::vector<Formula>>> positions_key(
    "Mesh/Positions", "", readers::unless("", readers::vector_formula(Dependence::space_time)),
    "For the prescribed mover: where the node that the uniform mesh has at x, y, z lies at time t, "
    "with ';' between the coordinates. Wall nodes must stay on their wall.");

/// Relative to the box: formulas such as sin(pi x) miss the wall by rounding errors.
constexpr double wall_tolerance = 1e-10;

/// In cells of the uniform mesh. Nodes cut the corners of their paths, and this keeps that small.
constexpr double farthest_move = 0.5;

std::vector<Coefficient> read_positions(const Settings &settings) {
  const auto formulas = settings[positions_key];
  if (!formulas)
    settings.text(positions_key.path)
        .refuse(
            "the prescribed mover needs the nodes' positions, such as x + 0.1*sin(pi*x)*sin(t); y");
  std::vector<Coefficient> positions;
  for (const Formula &formula : *formulas)
    positions.push_back({positions_key.path, formula});
  return positions;
}

class PrescribedMover : public Mover {
public:
  explicit PrescribedMover(const Context &context)
      : box_(context.problem.box), uniform_(Mesh::uniform(context.block, box_)),
        positions_(read_positions(context.settings), context.problem.dimension) {}

  void adapt(Mesh &mesh, double time, Sampler) override { place(time, mesh); }

  double longest_step() const override { return farthest_move / speed_; }

  bool propose(const Mesh &start, double time, double step, Mesh &end) override {
    if (!positions_.depends_on(Variable::t))
      return false;
    place(time + step, end);
    speed_ = 0;
    for (int d = 0; d < start.dimension(); ++d) {
      const double distance = maximum(start.block, start.block.node_range(),
                                      [from = start.x[d].data(), to = end.x[d].data()](Offset i) {
                                        return std::abs(to[i] - from[i]);
                                      });
      speed_ = std::max(speed_, distance * start.block.cells()[d] / (box_.length(d) * step));
    }
    return true;
  }

private:
  void place(double time, Mesh &mesh) const {
    const Block &block = mesh.block;
    positions_.evaluate(uniform_, block.node_range(), time, nullptr, pointers(mesh.x));
    for (const Wall &wall : walls(block.dimension())) {
      const int d = wall.direction;
      for_each_index(block.wall_range(wall), [&](const Index &index) {
        const Offset i = block.offset(index);
        if (std::abs(mesh.x[d][i] - uniform_.x[d][i]) > wall_tolerance * box_.length(d))
          throw NumericalError(fmt::format("{} takes the node from {} off its wall at t = {:.6g}; "
                                           "wall nodes may only slide",
                                           positions_key.path, uniform_.describe_node(i), time));
        mesh.x[d][i] = uniform_.x[d][i];
      });
    }
  }

  Box box_;
  Mesh uniform_;
  CoefficientEvaluator positions_;
  double speed_ = 0; ///< in cells per unit of time
};

const Registration<Mover, PrescribedMover>
    registration("prescribed", "node positions from the formulas in Mesh/Positions");

} // namespace
} // namespace kinemesh::internal
