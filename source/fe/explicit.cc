// Continuous ALE elements with a lumped mass matrix and explicit steps. Up to degree 2 the nodes
// are the Gauss-Lobatto points, so lumping keeps the order, as in the spectral element method. With
// the mass m = integral of phi of each node and the weak form's residual R without its term in
// du/dt,
//
//     d(m u)/dt = u dm/dt - R(u).
//
// The Runge-Kutta method advances m beside m u, so mass is conserved and a constant stays constant.
// There is no upwinding, since a consistent one would bring the mass matrix back.

#include "weak_form.h"

#include <kinemesh/equation/subcell_initial.h>
#include <kinemesh/equation/wall_data.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/scheme/stabilisation.h>
#include <kinemesh/time/first_step.h>

namespace kinemesh::internal {
namespace {

/// For degrees 1 and 2: the largest eigenvalues of convection and diffusion, over their `Rates`.
constexpr std::array<double, 2> convective_radius = {1, 3};
constexpr std::array<double, 2> diffusive_radius = {2, 12};

/// How far Shu and Osher's method is stable along the imaginary and the real axis.
constexpr double imaginary_reach = std::numbers::sqrt3;
constexpr double real_reach = 2.5;

/// Leaves room for a mesh that tightens during the next step.
constexpr double safety = 0.85;

int checked_degree(const Scheme::Context &context) {
  const auto refuse = [&](const std::string &what) {
    context.settings.text(scheme_key.path)
        .refuse("fe-explicit does not take " + what + "; use the scheme fe");
  };
  if (context.equation.is_steady())
    refuse("a steady problem");
  if (can_form_shocks(context.equation.scalar()))
    refuse("a nonlinear flux, which needs upwinding");
  if (context.settings[degree_key] > std::ssize(convective_radius))
    refuse("a degree above 2");
  return context.settings[degree_key];
}

class LumpedElements : public Discretisation {
public:
  explicit LumpedElements(const Scheme::Context &context)
      : Discretisation(context), degree_(checked_degree(context)), mesh_(block),
        support_(block.subdivided(degree_)), form_(equation, block, degree_),
        dirichlet_(equation, support_.block), start_masses_(support_.block.make_array()),
        masses_(start_masses_), growth_(start_masses_), residual_(start_masses_),
        rates_vary_(any_depends_on(equation.all_data(), Variable::t) ||
                    any_depends_on(equation.all_data(), Variable::u)) {}

  // The method is of third order, so steps in proportion to the nodes' spacing serve both degrees.
  Setup setup() const override {
    return {{{Field("u", degree_, support_.block)}},
            support_.block.whole_node_count(),
            &ssp3,
            nullptr,
            ErrorEstimator(context.settings, support_.block, 1, dirichlet_.nodes())};
  }

  double start(double time, State &state) override {
    rest_on(context.mesh);
    SubcellInitialValue(equation, support_.block)
        .sample(context.mesh, support_, time, SubcellInitialValue::Features::all, state.y());
    return safety * stable_step(Rates(equation, context.mesh, state.fields.front(), time));
  }

  void explicit_stage(const ShuOsherRow &row, const Array &start, Array &from, Array &to) override {
    if (row.from == 0)
      begin_stages(from);
    const Stage stage{.time = step().time_at(row.from), .fraction = row.from, .first_share = 0};
    form_.find_rough_data(mesh_, stage.time);
    form_.assemble(stage, from, {residual_, nullptr, 1}); // only iteration 0 would add upwinding
    if (step().moves())
      form_.lump(Lumped::growth, row.from, growth_);

    for_each(
        support_.block, support_.block.node_range(),
        [keep = row.keep, dt = step().size, moved = step().moves() ? 1.0 : 0.0,
         m0 = start_masses_.data(), m = masses_.data(), growth = growth_.data(), u0 = start.data(),
         u = from.data(), residual = residual_.data(), result = to.data()](Offset i) {
          m[i] = keep * m0[i] + (1 - keep) * (m[i] + moved * growth[i]);
          result[i] = u[i] + (keep * m0[i] * (u0[i] - u[i]) - (1 - keep) * dt * residual[i]) / m[i];
        });
    go_to(row.to);
    dirichlet_.impose(support_, step().time_at(row.to), to);
    share_overlap(support_.block, to);
  }

  Limits limits() const override { return {{.preferred = safety * stable_, .stable = stable_}}; }

  void accept(const Array &) override { form_.accept(); }

  void report(const Array &u, Quantities &quantities) override {
    quantities.set(reported::mass, form_.mass(u), Fold::none);
  }

  void keep(Archive &archive, State &state) override {
    archive.on_nodes("u", support_.block, state.y());
    if (archive.is_loading())
      rest_on(context.mesh);
  }

private:
  void prepare() override { form_.begin(step()); }

  void rest_on(const Mesh &mesh) {
    form_.reset(mesh);
    is_stale_ = true;
    mesh_.x = mesh.x;
    place_support_points(mesh_, support_);
  }

  void go_to(double fraction) {
    if (!is_stale_)
      return;
    mesh_.blend(step().start, step().end, fraction);
    place_support_points(mesh_, support_);
  }

  void begin_stages(const Array &u) {
    is_stale_ = is_stale_ || step().moves();
    go_to(0);
    if (is_stale_)
      form_.lump(Lumped::volume, 0, start_masses_);
    copy(start_masses_, masses_);
    if (is_stale_ || rates_vary_) {
      Field field("u", degree_, support_.block);
      field.values = u;
      stable_ = stable_step(Rates(equation, step().end, field, step().time, &step()));
    }
    is_stale_ = step().moves();
  }

  double stable_step(const Rates &rates) const {
    return 1 / (convective_radius[degree_ - 1] * rates.convection / imaginary_reach +
                (diffusive_radius[degree_ - 1] * rates.diffusion + rates.reaction) / real_reach);
  }

  int degree_;
  Mesh mesh_; ///< at the time of the stage
  Mesh support_;
  WeakForm form_;
  DirichletData dirichlet_;
  Array start_masses_;
  Array masses_;
  Array growth_; ///< dm/dt times the step
  Array residual_;
  bool rates_vary_;
  bool is_stale_ = true; ///< whether the mesh has changed since the masses were found
  double stable_ = StepAdvice::unlimited;
};

const Registration<Scheme> registration(
    "fe-explicit", "ALE elements with lumped masses and explicit steps, for smooth transport",
    method_of_lines<LumpedElements>,
    {.family = "fe",
     .has_degree = true,
     .is_distributed = true,
     .integrates_data = true,
     .features = {Feature::tensor, Feature::flux_wall, Feature::nonlinear_wall,
                  Feature::divided_wall, Feature::periodic},
     .preference = [](const Scheme::Context &) { return 0; },
     .bytes_per_cell = [](int dim,
                          int degree) { return 8 * dim * (dim + 2) * std::pow(degree + 1, dim); }});

} // namespace
} // namespace kinemesh::internal
