// Continuous ALE finite elements with streamline upwinding. The method in time is applied to J u,
// and a stage's J du/dt is a weighted sum of J_k (u - u_k) over earlier values. Only differences of
// u appear, so a constant stays constant however the mesh moves.

#include "coarse_levels.h"
#include "front_flux.h"
#include "low_order.h"

#include <kinemesh/equation/bounds.h>
#include <kinemesh/equation/subcell_initial.h>
#include <kinemesh/equation/wall_data.h>
#include <kinemesh/formula/parts.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/scheme/time_order.h>
#include <kinemesh/time/error_estimator.h>
#include <kinemesh/time/first_step.h>

#include <cmath>
#include <numeric>
#include <utility>
namespace kinemesh::internal {
namespace {

/// The shares of the low-order scheme in a steady state are raised until none needs this much more,
/// but only so often.
constexpr double settled_share = 0.1;
constexpr int most_markings = 4;

/// For so many iterations of a stage the marks follow a jump of D.
constexpr int followed_iterations = 4;

bool asks_for_limiting(const Settings &settings) {
  return settings[limiting_key] && settings[degree_key] == 1;
}

class Supg : public Discretisation, public StageEquations {
public:
  explicit Supg(const Scheme::Context &context)
      : Discretisation(context), planar_(equation.planar()), degree_(context.settings[degree_key]),
        is_limited_(is_limited(context) && asks_for_limiting(context.settings)),
        diffusivity_jumps_(jumps_with_u(equation.scalar().diffusivity.formula)), mesh_(block),
        support_(block.subdivided(degree_)), form_(planar_, block, degree_),
        dirichlet_(equation, support_.block),
        solver_(context.settings, {block, support_.block, degree_, dirichlet_.nodes()},
                StageSolver::Terms::all_of(equation.scalar())),
        through_interface_(equation.interface ? block.wall_range(*equation.interface).count() : 0) {
    if (is_limited_ && !low_order_.emplace(planar_, block).may_act())
      low_order_.reset();
    // The coarse levels would not see a thin layer.
    const bool is_layered =
        Encloser(spatial_parts(equation.scalar().diffusivity.formula))(region_of(equation.domain))
            .jumps;
    if (equation.is_steady() && equation.dimension > 1 && !is_layered &&
        !ElementStorage::is_needed(equation) &&
        context.settings[linear_method_key] == LinearMethod::automatic)
      levels_.emplace(equation, block, degree_);
  }

  Setup setup() const override {
    return {{{Field("u", degree_, support_.block)}},
            support_.block.whole_node_count(),
            nullptr,
            &method_for_elements(context),
            ErrorEstimator(context.settings, support_.block, degree_, dirichlet_.nodes()),
            is_limited_ ? std::optional(Limiter(support_.block, dirichlet_.nodes()))
                        : std::nullopt};
  }

  double start(double time, State &state) override {
    rest_on(context.mesh);
    SubcellInitialValue(equation, support_.block)
        .sample(context.mesh, support_, time, SubcellInitialValue::Features::all, state.y());
    if (equation.interface)
      initial_mass_ = form_.mass(state.y());
    return first_step_for(equation, context.mesh, state.fields.front(), time);
  }

  void solve(const Stage &stage, Array &u) override {
    go_to(stage.fraction);
    dirichlet_.impose(support_, stage.time, u);
    form_.find_rough_data(mesh_, stage.time);
    if (low_order_)
      solve_blended(stage, u);
    else
      solver_.solve(step(), stage, *this, u,
                    stage.first_share ? StageSolver::Matrix::lasting : StageSolver::Matrix::exact);
    if (!equation.interface)
      return;
    Array residual = u;
    form_.assemble(stage, u, {residual, nullptr, 1});
    Field field("u", degree_, support_.block);
    field.values = u;
    add_front_flux(equation, mesh_, field, residual, stage.weight * step().size,
                   through_interface_);
  }

  void take_first_stage(const Stage &stage, Array &u) override {
    go_to(0);
    form_.find_rough_data(mesh_, stage.time);
    first_residual_.resize(u.size());
    form_.assemble(stage, u, {first_residual_, nullptr, 0});
  }

  void find_masses(Array &masses) override {
    Array on_mesh = block.make_array();
    lumped_masses(step().end, on_mesh);
    for_each(block, support_.block, block.node_range(),
             [from = on_mesh.data(), to = masses.data()](Offset i, Offset k) { to[k] = from[i]; });
  }

  const Contents *contents() override { return form_.contents(); }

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
  void go_to(double fraction) {
    if (step().moves() || support_moved_) {
      mesh_.blend(step().start, step().end, fraction);
      place_support_points(mesh_, support_);
    }
    support_moved_ = step().moves();
  }

  /// Fronts are marked before a solve, so that Newton's method meets a smooth problem. The guess
  /// for a steady state does not show them. A probe keeps the marks of the state that it probes.
  void solve_blended(const Stage &stage, Array &u) {
    const bool seeks_root = step().is_steady() && step().size == 0;
    const auto forget_matrix = [&] {
      const double marks = low_order_->shares().empty() ? 0 : 1;
      if ((block.is_part() ? ranks::maximum(marks) : marks) > 0)
        solver_.forget_matrix();
    };
    if (step().forcing == 0)
      low_order_->clear();
    if (!seeks_root && step().forcing == 0)
      low_order_->mark_fronts(mesh_, u, stage.time);
    forget_matrix();
    solver_.solve(step(), stage, *this, u);
    for (int k = 0; seeks_root && k < most_markings &&
                    low_order_->mark_fronts(mesh_, u, stage.time) > settled_share;
         ++k)
      solver_.solve(step(), stage, *this, u);
    forget_matrix();
  }

  void assemble(const Stage &stage, Array &u, const Assembly &assembly) override {
    // Each new mark changes the equations, so only a jump of D is followed, and not for long.
    if (low_order_ && assembly.iteration <= (diffusivity_jumps_ ? followed_iterations : 0))
      low_order_->mark_rough_diffusion(mesh_, u, stage.time);
    form_.assemble(stage, u, assembly,
                   low_order_ ? low_order_->shares() : std::span<const double>());
    if (low_order_)
      low_order_->assemble({step().start, step().end, mesh_, form_.inverse_step()},
                           form_.unstored(stage), u, assembly);
    if (stage.first_share)
      add(assembly.residual, *stage.first_share, first_residual_);
    if (uses_levels_)
      levels_->assemble(support_.block, u, stage);
  }

  void rest_on(const Mesh &mesh) {
    mesh_.x = mesh.x;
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

  Equation planar_;
  int degree_;
  bool is_limited_;
  bool diffusivity_jumps_;
  Mesh mesh_; ///< at the time of the stage
  Mesh support_;
  bool support_moved_ = false;
  WeakForm form_;
  std::optional<LowOrderCells> low_order_;
  DirichletData dirichlet_;
  std::optional<CoarseLevels> levels_;
  bool uses_levels_ = false;
  StageSolver solver_;
  Array first_residual_;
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
                  .integrates_data = true,
                  .features = all_features(),
                  .keeps_entropy = asks_for_limiting,
                  .bytes_per_cell = bytes_per_cell});

} // namespace
} // namespace kinemesh::internal
