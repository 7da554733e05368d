// Liao's transformed equation. With U(xi, t) = u(x(xi, t), t), the equation u_t + b . grad u = 0 is
//
//     U_t + sum_a A_a dU/dxi_a = 0,     A_a = (b - x_t) . grad xi_a,
//
// on the uniform grid of the indices xi. The derivatives of U are upwinded by the sign of A_a. All
// Runge-Kutta stages take the nodes' places from the middle of the step: that is of second order,
// as their straight paths are, and spares two of three evaluations of b and of the metric terms.
// Only differences of U appear, so a constant stays constant however the mesh moves.

#include "ghost_values.h"
#include "options.h"

#include <kinemesh/base/error.h>
#include <kinemesh/equation/subcell_initial.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/scheme/method_of_lines.h>

namespace kinemesh::internal {
namespace {

/// dx/dxi to fourth order. Second order would limit the accuracy on a graded mesh.
template <int dim>
Vec<dim> tangent(const VecView<dim> &x, Offset i, Offset s) {
  return (2.0 / 3) * (x[i + s] - x[i - s]) - (1.0 / 12) * (x[i + 2 * s] - x[i - 2 * s]);
}

template <typename Rule>
double upwind_derivative(const Rule &rule, const double *u, Offset i, Offset s, double speed) {
  std::array<double, 6> jump{};
  unrolled<6>([&](int k) { jump[k] = u[i + (k - 2) * s] - u[i + (k - 3) * s]; });
  const auto along_flow = [&](int k) { return speed > 0 ? jump[k] : jump[5 - k]; };
  return rule({along_flow(0), along_flow(1), along_flow(2), along_flow(3), along_flow(4)});
}

bool is_pure_advection(const Equation &equation) {
  const Component &u = equation.scalar();
  return !equation.is_steady() && all_zero(u.flux) && u.diffusivity.is_zero() && u.source.is_zero();
}

class Advective : public Discretisation {
public:
  explicit Advective(const Scheme::Context &context)
      : Discretisation(context), upwinding_(context.settings[upwinding_key]),
        velocity_(equation.scalar().velocity, equation.dimension), dirichlet_(equation, block),
        ghosts_(equation, block, upwinding_ == Upwinding::weno5), next_(block.make_array()),
        mesh_(block), speeds_(block.make_vector_array()) {
    require_nodes(context.settings);
    if (!is_pure_advection(equation))
      context.settings.text(scheme_key.path)
          .refuse("fd-advective serves u_t + b . grad u = 0 in time, with no other term; use "
                  "fd-conservative");
  }

  Setup setup() const override {
    return {{{Field("u", 1, block)}},
            block.whole_node_count(),
            &explicit_method_for(upwinding_),
            nullptr,
            {},
            limiter_for(context, dirichlet_.nodes())};
  }

  double start(double time, State &state) override {
    SubcellInitialValue(equation, block)
        .sample(context.mesh, context.mesh, time, SubcellInitialValue::Features::all, state.y());
    const Step at_rest{time, 1, context.mesh, context.mesh};
    begin(at_rest);
    compute_speeds(at_rest, time);
    return preferred_courant(upwinding_) / crossing_rate_;
  }

  void explicit_stage(const ShuOsherRow &row, const Array &start, Array &from, Array &to) override {
    if (&from == &start)
      range_ = spread(block, start);
    const double time = step().time_at(row.from);
    compute_speeds(step(), time);
    fastest_ = std::max(fastest_, crossing_rate_);
    ghosts_.fill(mesh_, time, from);
    advance(start, from, row.keep);
    dirichlet_.impose(row.to == 1 ? step().end : mesh_, step().time_at(row.to), next_);
    share_overlap(block, next_);
    to.swap(next_);
  }

  Limits limits() const override {
    return {{.preferred = preferred_courant(upwinding_) / fastest_,
             .stable = stable_courant(upwinding_) / fastest_}};
  }

  /// Those of the rule by which the mass is reported.
  void find_masses(Array &masses) override {
    cell_volumes(step().end, block.cell_range(), next_);
    average_to_nodes(block, next_, masses);
    for (const Wall &wall : walls(block.dimension()))
      for_each(block, block.wall_range(wall), [m = masses.data()](Offset i) { m[i] *= 0.5; });
  }

  void report(const Array &u, Quantities &quantities) override {
    quantities.set(reported::mass, integrate(context.mesh, u, next_), Fold::none);
  }

  void keep(Archive &archive, State &state) override {
    archive.on_nodes("u", block, state.y());
    mesh_at_rest_ = false;
  }

private:
  /// While the mesh is at rest, its halo and (if b is steady) the speeds are kept.
  void prepare() override {
    fastest_ = 0;
    if (mesh_at_rest_ && !step().moves())
      return;
    mesh_.blend(step().start, step().end, 0.5);
    for (int d = 0; d < block.dimension(); ++d)
      fill_halo(block, Continuation::smooth, mesh_.x[d]);
    mesh_at_rest_ = !step().moves();
    speeds_valid_ = false;
  }

  void compute_speeds(const Step &step, double time) {
    if (speeds_valid_)
      return;
    const Range nodes = block.node_range();
    velocity_.evaluate(mesh_, nodes, time, nullptr, pointers(speeds_));
    with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
      const auto frame_at = [x = view<dim>(std::as_const(mesh_.x)), s = block.strides()](Offset i) {
        return make_frame<dim>([&](int a) { return tangent(x, i, s[a]); });
      };
      crossing_rate_ = maximum(
          block, nodes,
          [frame_at, from = view<dim>(step.start.x), to = view<dim>(step.end.x),
           per_time = 1 / step.size, speeds = view<dim>(speeds_)](Offset i) {
            const Frame<dim> frame = frame_at(i);
            const double jacobian = frame.jacobian();
            const Vec<dim> speed =
                (1 / jacobian) * frame.contravariant(speeds[i] - per_time * (to[i] - from[i]));
            speeds.set(i, speed);
            double rate = 0;
            unrolled<dim>([&](int a) { rate += std::abs(speed[a]); });
            return jacobian > 0 ? rate : NAN;
          });
      if (!std::isnan(crossing_rate_))
        return;
      const auto roughness = [&](Offset i) { return -frame_at(i).jacobian(); };
      const Offset worst = position_of_maximum(block, nodes, roughness);
      throw NumericalError("the mesh is too rough for finite differences near " +
                           mesh_.describe_worst(worst, roughness(worst)));
    });
    speeds_valid_ = !velocity_.depends_on(Variable::t);
  }

  /// One stage from u to next_.
  void advance(const Array &start, const Array &u, double keep) {
    with_upwinding(upwinding_, block, range_, [&](const auto &rule) {
      with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
        for_each(block, block.node_range(),
                 [rule, keep, step = step().size, s = block.strides(), speeds = view<dim>(speeds_),
                  u = u.data(), old = start.data(), next = next_.data()](Offset i) {
                   double euler = u[i];
                   unrolled<dim>([&](int a) {
                     const double speed = speeds.components[a][i];
                     euler -= step * speed * upwind_derivative(rule, u, i, s[a], speed);
                   });
                   next[i] = euler + keep * (old[i] - euler);
                 });
      });
    });
  }

  Upwinding upwinding_;
  CoefficientEvaluator velocity_;
  DirichletData dirichlet_;
  GhostValues ghosts_;

  Array next_;
  Mesh mesh_;          ///< in the middle of the step
  VectorArray speeds_; ///< A, in cells per unit of time
  double crossing_rate_ = 0;
  double fastest_ = 0; ///< the greatest of those in this step
  double range_ = 0;   ///< of u at its start
  bool mesh_at_rest_ = false;
  bool speeds_valid_ = false;
};

const Registration<Scheme> registration(
    "fd-advective", "upwind differences for pure advection, as in Liao et al.",
    method_of_lines<Advective>,
    {.family = "fd",
     .is_distributed = true,
     .integrates_data = true,
     .features = {Feature::nonlinear_wall, Feature::divided_wall, Feature::periodic,
                  Feature::moving_domain},
     .preference =
         [](const Scheme::Context &context) { return is_pure_advection(context.equation) ? 2 : 0; },
     .bytes_per_cell = [](int dimension, int) { return 60.0 * (1 + dimension); }});

} // namespace

} // namespace kinemesh::internal
