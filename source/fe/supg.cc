// Continuous ALE finite elements with streamline upwinding. The method in time is applied to J u,
// and a stage's J du/dt is a weighted sum of J_k (u - u_k) over earlier values. Only differences of
// u appear, so a constant stays constant however the mesh moves.

#include "coarse_levels.h"
#include "front_flux.h"

#include <kinemesh/equation/wall_data.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/time/error_estimator.h>
#include <kinemesh/time/first_step.h>

#include <cmath>
#include <numeric>
#include <utility>

namespace kinemesh::internal {
namespace {

class Supg : public Discretisation, public StageEquations {
public:
  explicit Supg(const Scheme::Context &context)
      : Discretisation(context), degree_(context.settings[degree_key]), mesh_(block),
        support_(block.subdivided(degree_)), form_(equation, block, degree_),
        dirichlet_(equation, support_.block),
        solver_(context.settings, {block, support_.block, degree_, dirichlet_.nodes()},
                StageSolver::Terms::all_of(equation.scalar())),
        through_interface_(equation.interface ? block.wall_range(*equation.interface).count() : 0) {
    if (equation.is_steady() && equation.dimension > 1 &&
        context.settings[linear_method_key] == LinearMethod::automatic)
      levels_.emplace(equation, block, degree_);
  }

  Setup setup() const override {
    return {{{Field("u", degree_, support_.block)}},
            support_.block.whole().size(),
            nullptr,
            &sdirk2,
            ErrorEstimator(context.settings, support_.block, degree_, dirichlet_.nodes())};
  }

  double start(double time, State &state) override {
    rest_on(context.mesh);
    InitialData(equation, support_.block).sample(support_, time, state.y());
    if (equation.interface)
      initial_mass_ = form_.mass(state.y());
    return first_step_for(equation, context.mesh, state.fields.front(), time);
  }

  void solve(const Stage &stage, Array &u) override {
    if (step().moves() || support_moved_) {
      mesh_.blend(step().start, step().end, stage.fraction);
      place_support_points(mesh_, support_);
    }
    support_moved_ = step().moves();
    dirichlet_.impose(support_, stage.time, u);
    solver_.solve(step(), stage, *this, u);
    if (!equation.interface)
      return;
    Array residual = u;
    form_.assemble(stage, u, {residual, nullptr, 1});
    Field field("u", degree_, support_.block);
    field.values = u;
    add_front_flux(equation, mesh_, field, residual, stage.weight * step().size,
                   through_interface_);
  }

  void accept(const Array &) override {
    form_.accept();
    interface_total_ += std::accumulate(through_interface_.begin(), through_interface_.end(), 0.0);
  }

  /// The weak form with the test function 1 gives the consistent flux through the other walls.
  void report(const Array &u, Quantities &quantities) override {
    const double mass = form_.mass(u);
    quantities.set(reported::mass, mass, Fold::none);
    if (!equation.interface)
      return;
    quantities.set(reported::supplied, mass - initial_mass_ - interface_total_, Fold::none);
    quantities.set(reported::mass_scale, std::abs(mass), Fold::none);
  }

  SolverStatistics statistics() const override { return solver_.statistics(); }
  std::span<const double> interface_supply() const override { return through_interface_; }

  void keep(Archive &archive, State &state) override {
    archive.on_nodes("u", support_.block, state.y());
    archive("solver", solver_, "interface_total", interface_total_);
    if (archive.is_loading())
      rest_on(context.mesh);
  }

private:
  void assemble(const Stage &stage, Array &u, const Assembly &assembly) override {
    form_.assemble(stage, u, assembly);
    if (uses_levels_)
      levels_->assemble(support_.block, u, stage.time);
  }

  void rest_on(const Mesh &mesh) {
    form_.reset(mesh);
    place_support_points(mesh, support_);
  }

  /// The coarse levels hold the steady operator, so they do not serve a step in time.
  void prepare() override {
    if (step().is_steady())
      rest_on(step().end);
    else
      form_.begin(step());
    if (levels_ && (step().is_steady() || uses_levels_))
      solver_.use_levels(step().is_steady() ? levels_->follow(step().end)
                                            : std::vector<CoarseLevel>());
    uses_levels_ = levels_ && step().is_steady();
    std::ranges::fill(through_interface_, 0);
  }

  int degree_;
  Mesh mesh_; ///< at the time of the stage
  Mesh support_;
  bool support_moved_ = false;
  WeakForm form_;
  DirichletData dirichlet_;
  std::optional<CoarseLevels> levels_;
  bool uses_levels_ = false;
  StageSolver solver_;
  Array through_interface_; ///< in the attempted step
  double interface_total_ = 0;
  double initial_mass_ = 0;
};

/// Mostly two copies of the matrix and its factors, and the geometry at the quadrature points.
double bytes_per_cell(int dim, int degree) {
  return 32 * std::pow(degree * (degree + 2), dim) +
         8 * (dim + 1) * (dim + 1) * std::pow(degree + 1, dim);
}

const Registration<Scheme>
    registration("fe-supg", "stabilised ALE elements, for any transport equation",
                 method_of_lines<Supg>,
                 {.family = "fe",
                  .equations = {"transport", "stefan"},
                  .couplings = {Coupling::none, Coupling::alternating, Coupling::front},
                  .has_degree = true,
                  .is_distributed = true,
                  .bytes_per_cell = bytes_per_cell});

} // namespace
} // namespace kinemesh::internal
