// Liao's transformed equation. With U(xi, t) = u(x(xi, t), t), the equation u_t + b . grad u = 0 is
//
//     U_t + sum_a A_a dU/dxi_a = 0,     A_a = (b - x_t) . grad xi_a,
//
// on the uniform grid of the indices xi. The derivatives of U are upwinded by the sign of A_a. All
// Runge-Kutta stages take the nodes' places from the middle of the step: that is of second order,
// as their straight paths are, and spares two of three evaluations of b and of the metric terms.
// Only differences of U appear, so a constant stays constant however the mesh moves.

#include "forms.h"
#include "ghost_values.h"
#include "runge_kutta.h"

#include <kinemesh/base/error.h>
#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/tensor.h>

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

class AdvectiveScheme : public Scheme {
public:
  explicit AdvectiveScheme(const Context &context)
      : problem_(context.problem), block_(context.block),
        upwinding_(context.settings[upwinding_key]),
        velocity_(problem_.velocity, problem_.dimension), dirichlet_(problem_, block_),
        ghosts_(problem_, block_), u_("u", 1, block_), stage_(u_), next_(u_.values), mesh_(block_),
        speeds_(block_.make_vector_array()) {}

  double start(const Mesh &mesh, double time) override {
    InitialData(problem_, block_).sample(mesh, time, u_.values);
    const Step at_rest{time, 1, mesh, mesh};
    place_mesh(at_rest);
    compute_speeds(at_rest, time);
    return preferred_courant(upwinding_) / crossing_rate_;
  }

  StepAdvice attempt(const Step &step) override {
    double fastest = 0;
    place_mesh(step);
    const double range = spread(block_, u_.values);
    Array *u = &u_.values;
    for (const auto &[keep, from, to] : explicit_stages(upwinding_)) {
      const double time = step.time + from * step.size;
      compute_speeds(step, time);
      fastest = std::max(fastest, crossing_rate_);
      ghosts_.fill(mesh_, time, *u);
      advance(*u, range, keep, step.size);
      dirichlet_.impose(to == 1 ? step.end : mesh_, step.time + to * step.size, next_);
      share_overlap(block_, next_);
      stage_.values.swap(next_);
      u = &stage_.values;
    }
    return {.preferred = preferred_courant(upwinding_) / fastest,
            .stable = stable_courant(upwinding_) / fastest};
  }

  void accept() override { u_.values.swap(stage_.values); }

  void attempt_steady(const Mesh &, double) override {
    throw std::logic_error("steady problems belong to the conservative form");
  }

  std::span<const Field> solution() const override { return {&u_, 1}; }
  std::span<const Field> attempted() const override { return {&stage_, 1}; }

  double mass(const Mesh &mesh) override { return integrate(mesh, u_.values, next_); }

  void keep(Archive &archive, const Mesh &) override {
    archive.on_nodes(u_);
    mesh_at_rest_ = false;
  }

  bool is_distributed() const override { return true; }
  double bytes_per_cell() const override { return 60.0 * (1 + block_.dimension()); }

private:
  /// While the mesh is at rest, its halo and (if b is steady) the speeds are kept.
  void place_mesh(const Step &step) {
    if (mesh_at_rest_ && !step.moves())
      return;
    mesh_.blend(step.start, step.end, 0.5);
    for (int d = 0; d < block_.dimension(); ++d)
      fill_halo(block_, Continuation::smooth, mesh_.x[d]);
    mesh_at_rest_ = !step.moves();
    speeds_valid_ = false;
  }

  void compute_speeds(const Step &step, double time) {
    if (speeds_valid_)
      return;
    const Range nodes = block_.node_range();
    velocity_.evaluate(mesh_, nodes, time, nullptr, pointers(speeds_));
    with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
      const auto frame_at = [x = view<dim>(std::as_const(mesh_.x)),
                             s = block_.strides()](Offset i) {
        return make_frame<dim>([&](int a) { return tangent(x, i, s[a]); });
      };
      crossing_rate_ = maximum(
          block_, nodes,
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
      const Offset worst = position_of_maximum(block_, nodes, roughness);
      throw NumericalError("the mesh is too rough for finite differences near " +
                           mesh_.describe_worst(worst, roughness(worst)));
    });
    speeds_valid_ = !velocity_.depends_on(Variable::t);
  }

  /// One stage from u to next_.
  void advance(const Array &u, double range, double keep, double step) {
    with_upwinding(upwinding_, block_, range, [&](const auto &rule) {
      with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
        for_each(block_, block_.node_range(),
                 [rule, keep, step, s = block_.strides(), speeds = view<dim>(speeds_), u = u.data(),
                  old = u_.values.data(), next = next_.data()](Offset i) {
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

  const Problem &problem_;
  Block block_;
  Upwinding upwinding_;
  CoefficientEvaluator velocity_;
  DirichletData dirichlet_;
  GhostValues ghosts_;
  Field u_;
  Field stage_;
  Array next_;
  Mesh mesh_;          ///< in the middle of the step
  VectorArray speeds_; ///< A, in cells per unit of time
  double crossing_rate_ = 0;
  bool mesh_at_rest_ = false;
  bool speeds_valid_ = false;
};

} // namespace

std::unique_ptr<Scheme> make_advective_scheme(const Scheme::Context &context) {
  return std::make_unique<AdvectiveScheme>(context);
}

} // namespace kinemesh::internal
