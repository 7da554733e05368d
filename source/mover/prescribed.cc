// Node positions as formulas of time and of the positions on the uniform mesh. It tests a scheme on
// a moving mesh apart from any adaptation.

#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {
namespace {

const Key<std::optional<std::vector<Formula>>> positions_key(
    "Mesh/Positions", "", readers::unless("", readers::vector_formula(Dependence::space_time)),
    "For the prescribed mover: where the node that the uniform mesh has at x, y, z lies at time t, "
    "with ';' between the coordinates. Wall nodes must stay on their wall.");

/// In cells of the uniform mesh. Nodes cut the corners of their paths, and this keeps that small.
constexpr double farthest_move = 0.5;

std::vector<Coefficient> read_positions(const Settings &settings) {
  const auto formulas = settings[positions_key];
  if (!formulas)
    settings.text(positions_key.path)
        .refuse(
            "the prescribed mover needs the nodes' positions, such as x + 0.1*sin(pi*x)*sin(t); y");
  return named(positions_key.path, *formulas);
}

class PrescribedMover : public Mover {
public:
  explicit PrescribedMover(const Context &context)

      : Mover({.depends_on_time = any_depends_on(read_positions(context.settings), Variable::t),
               .is_distributed = true}),
        domain_(context.equation.domain), uniform_(Mesh::uniform(context.block, domain_.box())),
        positions_(read_positions(context.settings), context.equation.dimension) {}

  void fit(DomainMesh &mesh, double time, Sampler) override { place(time, mesh); }

  void keep(Archive &archive) override { archive("speed", speed_); }

  double longest_step() const override { return farthest_move / speed_; }

  Proposal propose(const DomainMesh &start, double time, double step, DomainMesh &end) override {
    if (!traits().depends_on_time)
      return Proposal::at_rest;
    place(time + step, end);
    speed_ = largest_move(start.flat, end.flat) / step;
    return Proposal::new_path;
  }

private:
  void place(double time, DomainMesh &mesh) const {
    place_nodes(positions_, positions_key.path, uniform_, time, mesh.flat);
    domain_.bend(mesh);
  }

  const Domain &domain_;
  Mesh uniform_;
  CoefficientEvaluator positions_;
  double speed_ = 0; ///< in cells per unit of time
};

const Registration<Mover, PrescribedMover>
    registration("prescribed", "node positions from the formulas in Mesh/Positions",
                 {.features = all_features()});

} // namespace
} // namespace kinemesh::internal
