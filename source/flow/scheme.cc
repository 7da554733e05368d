// A flow in time. Implicit steps have div u = 0 at every stage. The explicit step is that of Liao
// et al.: convection and viscosity by the Adams-Bashforth method of second order, and then a
// projection.

#include "fields.h"
#include "solver.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/time/error_estimator.h>

namespace kinemesh::internal {
namespace {

using Terms = FlowForm::Terms;

/// The Adams-Bashforth method is stable up to about this Courant number with QUICK, and up to a
/// step of 1 / rate for a decay at that rate. Steps keep to a part of that.
constexpr double stable_courant = 0.55;
constexpr double safety = 0.8;

/// Relative to the first step: one so short that it only makes the initial flow free of divergence.
constexpr double settling_step = 1e-2;

const Quantity divergence("divergence", {"divergence", NumberStyle::scientific, 0, 60},
                          "divergence: the largest discrete one, relative to the speed over the "
                          "cell's size. Errors are those of the velocity.",
                          {.heading = "divergence", .place = 9});

class Flow : public Discretisation {
public:
  Flow(const Scheme::Context &context, std::unique_ptr<FlowForm> form)
      : Discretisation(context), form_(std::move(form)), layout_(form_->layout),
        solver_(context, *form_), mesh_(block), present_(layout_.size()), before_(present_),
        mesh_velocity_(present_) {}

  Setup setup() const override {
    State blank{{}, present_};
    for (const std::string &name : equation.field_names())
      blank.fields.emplace_back(name, layout_.velocity_degree, layout_.velocity);
    std::vector<Offset> given;
    for (const Offset i : solver_.projection().given())
      given.insert(given.end(), {i, layout_.first(1) + i});
    return {blank, 2 * layout_.velocity.whole_node_count() + layout_.pressure.whole_node_count(),
            nullptr, &sdirk2,
            ErrorEstimator(context.settings, layout_.velocity, layout_.velocity_degree, given, 2)};
  }

  double start(double time, State &state) override {
    Array &y = state.y();
    solver_.projection().place(context.mesh);
    fill(y, 0);
    CoefficientEvaluator({equation.components[0].initial, equation.components[1].initial}, 2)
        .evaluate(solver_.projection().support(), layout_.velocity.node_range(), time, nullptr,
                  std::array{y.data(), &y[layout_.first(1)]});
    fill(mesh_velocity_, 0);
    if (!equation.is_steady())
      settle(time, y);
    next_step_ = 0;
    return safety * explicit_limit(context.mesh, y);
  }

  void content(double, const Array &y, Array &result) override { result = y; }

  /// The pressure has no value of its own at the start of a step, so it is not extrapolated from
  /// that.
  void solve(const Stage &stage, Array &y) override {
    if (step().is_steady())
      return solver_.solve({step().end, stage.time, 0, present_, mesh_velocity_}, Terms::all, y,
                           step().kind == Step::Kind::steady ? FlowSolver::Accuracy::full
                                                             : FlowSolver::Accuracy::rough);
    if (stage.nearest == nullptr)
      y = extrapolated(stage.fraction * step().size);
    else
      copy_pressure(*stage.nearest, y);
    mesh_.blend(step().start, step().end, stage.fraction);
    solver_.solve({mesh_, stage.time, stage.inverse_step, *stage.known, mesh_velocity_}, Terms::all,
                  y);
  }

  // The nodes change their velocity from step to step, so old rates along their paths do not hold
  // any more. The state is extrapolated to the middle of the step instead, which for linear terms
  // is the same method.
  StepAdvice adams_bashforth_step(Array &y) {
    const double size = step().size;
    const double limit = explicit_limit(step().end, present_);
    if (size <= limit) {
      mesh_.blend(step().start, step().end, 0.5);
      solver_.acceleration({mesh_, step().time_at(0.5), 0, present_, mesh_velocity_},
                           extrapolated(size / 2), y);
      Array known = present_;
      add(known, size, y);
      y = extrapolated(size);
      solver_.solve({step().end, step().time_at(1), 1 / size, known, mesh_velocity_},
                    Terms::projection, y);
    }
    return {.preferred = safety * limit, .stable = limit};
  }

  void show(const Mesh &mesh, State &state) override {
    show_flow(layout_, mesh, state.y(), state.fields);
  }

  void accept(const Array &y) override {
    before_ = std::exchange(present_, y);
    last_step_ = next_step_;
    divergence_ = solver_.divergence();
  }

  /// The mass is the momentum in x.
  void report(const Array &y, Quantities &quantities) override {
    const auto momentum = [m = solver_.projection().velocity_masses().data(),
                           u = y.data()](Offset i) { return m[i] * u[i]; };
    quantities.set(reported::mass, sum(layout_.velocity, layout_.velocity.node_range(), momentum),
                   Fold::none);
    quantities.set(divergence, divergence_, equation.is_steady() ? Fold::last : Fold::greatest);
  }

  SolverStatistics statistics() const override { return solver_.statistics(); }

  void keep(Archive &archive, State &state) override {
    layout_.keep(archive, "present", present_);
    layout_.keep(archive, "before", before_);
    archive("last_step", last_step_, "divergence", divergence_, "solver", solver_);
    if (!archive.is_loading())
      return;
    state.y() = present_;
    show(context.mesh, state);
  }

private:
  /// Finds the mesh's velocity.
  void prepare() override {
    solver_.forget();
    next_step_ = step().size;
    if (step().is_steady())
      return fill(mesh_velocity_, 0);
    for (const int d : {0, 1})
      for_all(mesh_.x[d],
              [per_time = 1 / step().size, v = mesh_.x[d].data(), a = step().start.x[d].data(),
               b = step().end.x[d].data()](Offset i) { v[i] = per_time * (b[i] - a[i]); });
    Mesh on_support(layout_.velocity);
    place_support_points(mesh_, on_support);
    for (const int d : {0, 1})
      std::ranges::copy(on_support.x[d], &mesh_velocity_[layout_.first(d)]);
  }

  void copy_pressure(const Array &from, Array &to) const {
    std::copy(from.begin() + layout_.first(2), from.end(), to.begin() + layout_.first(2));
  }

  /// Projects the initial flow, and finds its pressure from a short step that is then forgotten.
  void settle(double time, Array &y) {
    const Mesh &mesh = context.mesh;
    solver_.solve(
        {mesh, time, 1 / (settling_step * explicit_limit(mesh, y)), Array(y), mesh_velocity_},
        Terms::projection, y);
    std::fill(y.begin() + layout_.first(2), y.end(), 0);
    Array later = y;
    solver_.solve({mesh, time, 1 / explicit_limit(mesh, y), y, mesh_velocity_}, Terms::all, later);
    copy_pressure(later, y);
  }

  /// The longest stable explicit step.
  double explicit_limit(const Mesh &mesh, const Array &y) const {
    Mesh support(layout_.velocity);
    place_support_points(mesh, support);
    const Block &block = support.block;
    return 1 / maximum(block, block.cell_range(),
                       [x = view<2>(support.x), s = block.strides(),
                        nu = FlowEquation::of(equation).viscosity, u = y.data(),
                        w = mesh_velocity_.data(), second = layout_.first(1)](Offset i) {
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

  /// The state at this time after the present one, continued from the last step.
  Array extrapolated(double span) const {
    Array y = present_;
    for (std::size_t i = 0; i < y.size() && last_step_ > 0; ++i)
      y[i] += span / last_step_ * (present_[i] - before_[i]);
    return y;
  }

  std::unique_ptr<FlowForm> form_;
  const FlowLayout &layout_;
  FlowSolver solver_;
  Mesh mesh_; ///< at the time of the stage
  Array present_;
  Array before_; ///< a step earlier
  Array mesh_velocity_;
  double last_step_ = 0;
  double next_step_ = 0;
  double divergence_ = 0;
};

class AdamsBashforth : public MethodOfLines {
public:
  using MethodOfLines::MethodOfLines;

private:
  StepAdvice advance(const Step &, Array &, Array &next) override {
    return dynamic_cast<Flow &>(space()).adams_bashforth_step(next);
  }
};

} // namespace

std::unique_ptr<Scheme> make_flow_scheme(const Scheme::Context &context,
                                         std::unique_ptr<FlowForm> form, FlowStepping stepping) {
  auto flow = std::make_unique<Flow>(context, std::move(form));
  if (stepping == FlowStepping::adams_bashforth)
    return std::make_unique<AdamsBashforth>(context, std::move(flow));
  return std::make_unique<MethodOfLines>(context, std::move(flow));
}
} // namespace kinemesh::internal
