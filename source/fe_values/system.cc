// The scheme dealii for a parabolic system: elements of any degree, with all terms implicit.
#include "system_form.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/system/discretisation.h>
#include <kinemesh/system/node_data.h>

#include <fmt/format.h>

#include <numeric>

namespace kinemesh::internal::fe_values {

namespace {

/// Galerkin's method has no upwinding, so whatever is carried must also diffuse.
const SystemEquation &parabolic(const Scheme::Context &context) {
  const auto &system = dynamic_cast<const SystemEquation &>(context.equation);
  for (int k = 0; k < system.field_count(); ++k) {
    const Component &u = system.components[k];
    const auto is_carried = [&](const Coefficient &flux) {
      return !system.without_gradients(flux.formula).is_zero();
    };
    if (u.diffusivity.is_zero() && !u.capacity.is_zero() &&
        (!all_zero(u.velocity) || std::ranges::any_of(u.flux, is_carried)))
      context.settings.text(scheme_key.path)
          .refuse(fmt::format(
              "dealii takes parabolic systems, and {} is carried without diffusion; use fd or fe",
              system.field_names()[k]));
  }
  if (const std::optional<std::string> need = need_of_forest(context.settings))
    context.settings
        .text(context.settings.is_set(levels_key.path) ? levels_key.path : mover_key.path)
        .refuse("a system does not take " + *need + "; use deformation or fixed");
  if (context.settings[linear_method_key] == LinearMethod::amg)
    context.settings.text(linear_method_key.path).refuse("a system takes ilu, direct or auto");
  refuse_scalar_choices(context, "implicit");
  return system;
}

template <int dim>
class SystemElements : public Discretisation {
public:
  explicit SystemElements(const Scheme::Context &context)
      : Discretisation(context), system_(parabolic(context)), degree_(context.settings[degree_key]),
        space_(equation, block, degree_), cells_(equation.domain, space_),
        wall_values_(system_, space_.block()), solver_(context.settings, equation),
        form_(system_, space_, cells_), linear_(space_, fixed_nodes(), solver_),
        positive_(system_.law.positive), data_rules_(system_.data_rules) {}

  Setup setup() const override {
    Setup setup{{{}, Array(system_.field_count() * size())},
                system_.field_count() * space_.unknown_count(),
                nullptr,
                &sdirk2};
    for (int k = 0; k < system_.field_count(); ++k) {
      setup.blank.fields.emplace_back(equation.field_names()[k], degree_,
                                      block.subdivided(degree_));
      setup.field_estimators.emplace_back(context.settings, block, degree_, std::vector<Offset>())
          .change_mesh(space_.block(), wall_values_.nodes_of(k), block.most_whole_cells());
    }
    return setup;
  }

  double start(double time, State &state) override {
    time_ = time;
    cells_.rest_on(accepted_flat(), time);
    Array &u = state.y();
    for (int k = 0; k < system_.field_count(); ++k)
      CoefficientEvaluator({system_.components[k].initial}, dim)
          .evaluate(cells_.now().nodes, space_.block().node_range(), time, nullptr,
                    std::array{&u[k * size()]});
    impose(time, u);
    solve_elliptic_fields(u);
    return system_first_step * equation.times().width();
  }

  void solve(const Stage &stage, Array &u) override {
    cells_.go_to(stage.fraction);
    impose(stage.time, u);
    iterate(stage, linear_, u);
  }

  void show(const Mesh &, State &state) override {
    Arrays fields;
    for (int k = 0; k < system_.field_count(); ++k)
      space_.show(fields.emplace_back(field(state.y(), k)), state.fields[k]);
    positive_.enforce(cells_.now().nodes, fields, time_);
    data_rules_.enforce(cells_.now().nodes, fields, time_);
  }

  void accept(const Array &) override { cells_.accept(); }

  void report(const Array &u, Quantities &quantities) override {
    cells_.roll_back();
    quantities.set(reported::mass, ranks::sum(cells_.integral(field(u, 0), block.chart())),
                   Fold::none);
  }

  SolverStatistics statistics() const override { return solver_.statistics; }

  void keep(Archive &archive, State &state) override {
    space_.keep(archive, state.y());
    archive("solver", solver_);
    if (!archive.is_loading())
      return;
    time_ = context.nodes->time;
    cells_.rest_on(accepted_flat(), time_);
    show(context.mesh, state);
  }

private:
  Offset size() const { return space_.block().size(); }
  Array field(const Array &u, int k) const {
    return {u.begin() + k * size(), u.begin() + (k + 1) * size()};
  }
  const Mesh &accepted_flat() const {
    return context.nodes != nullptr ? context.nodes->flat : context.mesh;
  }

  std::vector<std::vector<Offset>> fixed_nodes() const {
    std::vector<std::vector<Offset>> nodes(system_.field_count());
    for (int k = 0; k < system_.field_count(); ++k)
      nodes[k] = wall_values_.nodes_of(k);
    return nodes;
  }

  void prepare() override {
    time_ = step().time_at(1);
    cells_.begin(step(), step().end_in_box != nullptr ? *step().end_in_box : accepted_flat());
    form_.move();
    linear_.renew_preconditioner();
  }

  void impose(double time, Array &u) {
    wall_values_.impose(cells_.now().nodes, time, u);
    for (int k = 0; k < system_.field_count(); ++k) {
      Array own = field(u, k);
      space_.constrain(own);
      std::ranges::copy(own, &u[k * size()]);
    }
  }

  /// A field without a capacity has no initial value of its own.
  void solve_elliptic_fields(Array &u) {
    std::vector<std::vector<Offset>> held = fixed_nodes();
    bool has_any = false;
    for (int k = 0; k < system_.field_count(); ++k)
      if (system_.components[k].capacity.is_zero())
        has_any = true;
      else
        held[k] = space_.block().offsets(space_.block().node_range());
    if (!has_any)
      return;
    LinearSystem linear(space_, held, solver_);
    iterate({time_}, linear, u);
  }

  void iterate(const Stage &stage, LinearSystem &linear, Array &u) {
    const auto evaluate = [&](Jacobian jacobian, int) {
      linear.clear(jacobian);
      form_.assemble(stage, u, jacobian, linear);
      const double norm = linear.finish();
      if (!std::isfinite(norm))
        throw ConvergenceError("the residual of the implicit equations is not finite");
      return norm;
    };
    const auto scales = [&] {
      return field_scales(field_sizes(space_.block(), u), form_.strengths());
    };
    const auto correct = [&] {
      // Each equation counts by the change of its own field that would balance it.
      Array weights = scales();
      for (std::size_t k = 0; k < weights.size(); ++k)
        if (const double own = form_.strengths()[k * (weights.size() + 1)]; own > 0)
          weights[k] = 1 / (weights[k] * own);
      const Array correction = linear.solve(system_linear_reduction, weights);
      add(u, -1, correction);
      return relative_update(space_.block(), correction, scales());
    };
    solve_by_newton(u, system_newton_rules, Jacobian::fresh, evaluate, correct);
  }

  const SystemEquation &system_;
  int degree_;
  ElementSpace<dim> space_;
  MovingCells<dim> cells_;
  WallValues wall_values_;
  LinearSystem::Solver solver_;
  SystemForm<dim> form_;
  LinearSystem linear_;
  Requirements positive_;
  Requirements data_rules_;
  double time_ = 0; ///< of the state that is shown next
};

Scheme::Support support() {
  Scheme::Support support = system_support(forest_scheme);
  support.equations = {"system"};
  return support;
}

const Registration<Scheme> registration(
    "dealii-system",
    "Galerkin's method of any degree for a parabolic system, by deal.II's FEValues",
    [](const Scheme::Context &context) {
      return with_dimension(context.equation.dimension, [&]<int dim>(Constant<dim>) {
        return method_of_lines<SystemElements<dim>>(context);
      });
    },
    support());

} // namespace

} // namespace kinemesh::internal::fe_values
