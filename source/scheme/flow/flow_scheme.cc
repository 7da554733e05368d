// A flow in time. Implicit steps are those of the L-stable SDIRK method of second order, with
// div u = 0 at both stages. The explicit step is that of Liao et al.: convection and viscosity by
// the Adams-Bashforth method of second order, and then a projection.

#include "flow_fields.h"
#include "flow_solver.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/error_control.h>

namespace kinemesh::internal {
namespace {

using Terms = FlowOperator::Terms;

/// The Adams-Bashforth method is stable up to about this Courant number with QUICK, and up to a
/// step of 1 / rate for a decay at that rate. Steps keep to a part of that.
constexpr double stable_courant = 0.55;
constexpr double safety = 0.8;

/// Relative to the first step: one so short that it only makes the initial flow free of divergence.
constexpr double settling_step = 1e-2;

std::vector<Offset> in_both_components(const FlowLayout &layout,
                                       const std::vector<Offset> &points) {
  std::vector<Offset> both = points;
  for (const Offset i : points)
    both.push_back(layout.first(1) + i);
  return both;
}

/// a + factor * (b - a)
Array towards(const Array &a, double factor, const Array &b) {
  Array result = a;
  for (std::size_t i = 0; i < a.size(); ++i)
    result[i] += factor * (b[i] - a[i]);
  return result;
}

class FlowScheme : public Scheme {
public:
  FlowScheme(const Context &context, std::unique_ptr<FlowOperator> equations, FlowStepping stepping)
      : problem_(context.problem), equations_(std::move(equations)), layout_(equations_->layout),
        stepping_(stepping), solver_(context, *equations_),
        control_(context.settings, Field("velocity", layout_.velocity_degree, layout_.velocity),
                 in_both_components(layout_, solver_.projection().given()), 2),
        mesh_(context.block), y_(layout_.size()), next_(y_), before_(y_), mesh_velocity_(y_) {}

  double start(const Mesh &mesh, double time) override {
    Mesh lattice(layout_.velocity);
    place_lattice(mesh, lattice);
    const auto &[first, second] = problem_.flow->components;
    next_.assign(layout_.size(), 0);
    CoefficientEvaluator({first.initial, second.initial}, 2)
        .evaluate(lattice, lattice.block.node_range(), time, nullptr,
                  std::array{next_.data(), &next_[layout_.first(1)]});
    std::fill(mesh_velocity_.begin(), mesh_velocity_.end(), 0);
    if (!problem_.is_steady())
      settle(mesh, time);
    next_fields_ = flow_fields(layout_, mesh, next_);
    next_step_ = 0;
    accept();
    return safety * explicit_limit(mesh);
  }

  StepAdvice attempt(const Step &step) override {
    solver_.forget();
    find_mesh_velocity(step);
    next_step_ = step.size;
    const StepAdvice advice =
        stepping_ == FlowStepping::implicit ? implicit_step(step) : explicit_step(step);
    if (step.size <= advice.stable)
      next_fields_ = flow_fields(layout_, step.end, next_);
    return advice;
  }

  void attempt_steady(const Mesh &mesh, double time) override {
    solve_steady(mesh, time, FlowSolver::Accuracy::rough);
  }

  bool attempt_final_steady(const Mesh &mesh, double time) override {
    solve_steady(mesh, time, FlowSolver::Accuracy::full);
    return true;
  }

  void accept() override {
    before_.swap(y_);
    y_ = next_;
    last_step_ = next_step_;
    fields_ = next_fields_;
    divergence_ = solver_.divergence();
  }

  std::span<const Field> solution() const override { return fields_; }
  std::span<const Field> attempted() const override { return next_fields_; }
  Offset unknown_count() const override {
    return 2 * layout_.velocity.whole().size() + layout_.pressure.whole().size();
  }

  /// The differences reach farther than a part's overlap.
  bool is_distributed() const override { return layout_.velocity_degree > 1; }

  std::optional<double> divergence() const override { return divergence_; }
  SolverStatistics statistics() const override { return solver_.statistics(); }

  void keep(Archive &archive, const Mesh &mesh) override {
    layout_.keep(archive, y_);
    layout_.keep(archive, before_);
    archive(last_step_, divergence_, control_, solver_);
    if (archive.is_loading())
      fields_ = flow_fields(layout_, mesh, y_);
  }

  /// The momentum in x.
  double mass(const Mesh &) override {
    const Array &masses = solver_.projection().velocity_masses();
    return sum(layout_.velocity, layout_.velocity.node_range(),
               [m = masses.data(), u = y_.data()](Offset i) { return m[i] * u[i]; });
  }

  std::optional<int> degree() const override {
    return layout_.velocity_degree > 1 ? std::optional(layout_.velocity_degree) : std::nullopt;
  }

  double bytes_per_cell() const override {
    return 2000.0 * layout_.velocity_degree * layout_.velocity_degree;
  }

private:
  void solve_steady(const Mesh &mesh, double time, FlowSolver::Accuracy accuracy) {
    std::fill(mesh_velocity_.begin(), mesh_velocity_.end(), 0);
    next_ = y_;
    next_step_ = 0;
    solver_.solve({mesh, time, 0, y_, mesh_velocity_}, Terms::all, next_, accuracy);
    next_fields_ = flow_fields(layout_, mesh, next_);
  }

  /// Projects the initial flow, and finds its pressure from a short step that is then forgotten.
  void settle(const Mesh &mesh, double time) {
    const double inertia = 1 / (settling_step * explicit_limit(mesh));
    solver_.solve({mesh, time, inertia, Array(next_), mesh_velocity_}, Terms::projection, next_);
    std::fill(next_.begin() + layout_.first(2), next_.end(), 0);
    const double span = explicit_limit(mesh);
    Array later = next_;
    solver_.solve({mesh, time, 1 / span, next_, mesh_velocity_}, Terms::all, later);
    std::copy(later.begin() + layout_.first(2), later.end(), next_.begin() + layout_.first(2));
  }

  void find_mesh_velocity(const Step &step) {
    for (const int d : {0, 1})
      for_all(mesh_.x[d],
              [per_time = 1 / step.size, v = mesh_.x[d].data(), a = step.start.x[d].data(),
               b = step.end.x[d].data()](Offset i) { v[i] = per_time * (b[i] - a[i]); });
    Mesh on_lattice(layout_.velocity);
    place_lattice(mesh_, on_lattice);
    for (const int d : {0, 1})
      std::copy(on_lattice.x[d].begin(), on_lattice.x[d].end(), &mesh_velocity_[layout_.first(d)]);
  }

  /// The longest stable explicit step, for the velocities in next_.
  double explicit_limit(const Mesh &mesh) const {
    Mesh lattice(layout_.velocity);
    place_lattice(mesh, lattice);
    const Block &block = lattice.block;
    return 1 / maximum(block, block.cell_range(),
                       [x = view<2>(lattice.x), s = block.strides(), nu = problem_.flow->viscosity,
                        u = next_.data(), w = mesh_velocity_.data(),
                        second = layout_.first(1)](Offset i) {
                         const Frame<2> frame = cell_frame<2>(x, s, i, {{0.5, 0.5}});
                         double crossing = 0;
                         unrolled<4>([&](int corner) {
                           const Offset j = i + corner_offset(s, corner);
                           const Vec<2> flux =
                               frame.contravariant({{u[j] - w[j], u[second + j] - w[second + j]}});
                           crossing = greater(crossing, std::abs(flux[0]) + std::abs(flux[1]));
                         });
                         const double squares = dot(frame.normal(0), frame.normal(0)) +
                                                dot(frame.normal(1), frame.normal(1));
                         return (crossing / stable_courant + 4 * nu * squares / frame.jacobian()) /
                                frame.jacobian();
                       });
  }

  void solve_stage(const Step &step, double fraction, double span, const Array &known,
                   Terms terms) {
    mesh_.blend(step.start, step.end, fraction);
    solver_.solve({mesh_, step.time + fraction * step.size, 1 / span, known, mesh_velocity_}, terms,
                  next_);
  }

  /// The state at this time after the present one, continued from the last step.
  Array extrapolated(double span) const {
    return last_step_ > 0 ? towards(y_, -span / last_step_, before_) : y_;
  }

  StepAdvice implicit_step(const Step &step) {
    constexpr double g = sdirk_gamma;
    next_ = extrapolated(g * step.size);
    solve_stage(step, g, g * step.size, y_, Terms::all);
    const Array inner = next_;
    next_ = towards(y_, 1 / g, inner);
    std::copy(inner.begin() + layout_.first(2), inner.end(), next_.begin() + layout_.first(2));
    solve_stage(step, 1, g * step.size, towards(y_, (1 - g) / g, inner), Terms::all);
    return StepAdvice().within(control_.preferred_step(step.size, y_, inner, g, next_));
  }

  // The nodes change their velocity from step to step, so old rates along their paths do not hold
  // any more. The state is extrapolated to the middle of the step instead, which for linear terms
  // is the same method.
  StepAdvice explicit_step(const Step &step) {
    next_ = y_;
    const double limit = explicit_limit(step.end);
    if (step.size > limit)
      return {.preferred = safety * limit, .stable = limit};
    mesh_.blend(step.start, step.end, 0.5);
    Array known(y_.size());
    solver_.acceleration({mesh_, step.time + step.size / 2, 0, y_, mesh_velocity_},
                         extrapolated(step.size / 2), known);
    for (std::size_t i = 0; i < known.size(); ++i)
      known[i] = y_[i] + step.size * known[i];
    next_ = extrapolated(step.size);
    solve_stage(step, 1, step.size, known, Terms::projection);
    return {.preferred = safety * limit, .stable = limit};
  }

  const Problem &problem_;
  std::unique_ptr<FlowOperator> equations_;
  const FlowLayout &layout_;
  FlowStepping stepping_;
  FlowSolver solver_;
  ErrorControl control_;
  Mesh mesh_; ///< at the time of the stage
  Array y_;
  Array next_;
  Array before_; ///< y_ a step ago
  Array mesh_velocity_;
  double last_step_ = 0;
  double next_step_ = 0;
  double divergence_ = 0;
  std::vector<Field> fields_;
  std::vector<Field> next_fields_;
};

} // namespace

std::unique_ptr<Scheme> make_flow_scheme(const Scheme::Context &context,
                                         std::unique_ptr<FlowOperator> equations,
                                         FlowStepping stepping) {
  return std::make_unique<FlowScheme>(context, std::move(equations), stepping);
}

} // namespace kinemesh::internal
