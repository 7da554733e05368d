// The transformed equation in conservation form, on the control volumes V of the dual mesh:
//
//     d(V u)/dt = E(u) + I(u),
//
// where E is the convection and I the stiff terms. A step is explicit if that is stable. If not, it
// is the IMEX method (2, 3, 2) of Ascher, Ruuth and Spiteri, with g = 1 - 1/sqrt(2), d = -2
// sqrt(2)/3:
//
//     (V u)_1 = (V u)_n + dt (g E_n + g I_1)                                      at t + g dt
//     (V u)_2 = (V u)_n + dt (d E_n + (1 - d) E_1 + (1 - g) I_1 + g I_2)          at t + dt
//     (V u)_n+1 = (V u)_n + dt ((1 - g) (E_1 + I_1) + g (E_2 + I_2)).
//
// Its implicit part is L-stable, and its explicit part has the stability of a third-order method.

#include "convection.h"
#include "forms.h"
#include "runge_kutta.h"
#include "stiff_terms.h"

#include <kinemesh/grid/exchange.h>
#include <kinemesh/scheme/error_control.h>
#include <kinemesh/scheme/matrix_reuse.h>

namespace kinemesh::internal {
namespace {

/// An IMEX step must be this many explicit ones long to be worth its two solves.
constexpr double imex_price = 2;

/// Explicit steps keep to this part of the stiff terms' stability limit.
constexpr double stiff_safety = 0.8;

/// The error control is set for second order; the third-order method is as accurate with longer
/// steps.
constexpr double third_order_allowance = 2;

constexpr double imex_delta = -2 * std::numbers::sqrt2 / 3;

class ConservativeScheme : public Scheme {
public:
  explicit ConservativeScheme(const Context &context)
      : context_(context), block_(context.block), stepping_(context.settings[stepping_key]),
        upwinding_(context.problem.is_steady() &&
                           context.settings[upwinding_key] != Upwinding::central
                       ? Upwinding::van_albada
                       : context.settings[upwinding_key]),
        dual_(block_, context.problem), convection_(context, upwinding_), stiff_(context),
        dirichlet_(context.problem, block_), u_("u", 1, block_),
        control_(context.settings, u_, dirichlet_.nodes()),
        reuse_(context.problem.local_terms(), {context.problem.diffusivity}), next_(u_),
        inner_(u_.values), known_(inner_), rate_(inner_) {}

  double start(const Mesh &mesh, double time) override {
    InitialData(context_.problem, block_).sample(mesh, time, u_.values);
    dual_.reset(mesh);
    crossing_ = convection_.add_rate(dual_, time, u_.values, rate_);
    stiff_.add_rate(dual_, time, u_.values, rate_);
    stiffness_ = stiff_.stiffness(dual_);
    return explicit_limits().preferred;
  }

  StepAdvice attempt(const Step &step) override {
    dual_.begin(step);
    bool is_explicit = stepping_ == Stepping::explicit_only ||
                       (stepping_ == Stepping::automatic && step.size <= explicit_limits().stable);
    if (is_explicit)
      explicit_step(step);
    if (stepping_ == Stepping::automatic && step.size > explicit_limits().stable)
      is_explicit = false; // the step showed faster rates than the one before
    if (!is_explicit)
      imex_step(step);

    const double allowance =
        is_explicit && upwinding_ != Upwinding::eno2 ? third_order_allowance : 1;
    const double accurate =
        allowance * control_.preferred_step(step.size, u_.values, inner_,
                                            is_explicit ? 1 : sdirk_gamma, next_.values);
    const double with_explicit = std::min(accurate, explicit_limits().preferred);
    if (stepping_ == Stepping::explicit_only)
      return {with_explicit, accurate, explicit_limits().stable};
    const double with_imex = std::min(accurate, preferred_courant(upwinding_) / crossing_);
    const bool imex_pays = stepping_ == Stepping::imex || with_imex > imex_price * with_explicit;
    return {imex_pays ? with_imex : with_explicit, accurate,
            stable_courant(upwinding_) / crossing_};
  }

  void accept() override {
    u_.values.swap(next_.values);
    dual_.accept();
  }

  void attempt_steady(const Mesh &mesh, double time) override {
    dual_.reset(mesh);
    const Problem &problem = context_.problem;
    const bool exact_jacobian =
        reuse_.is_linear() && all_zero(problem.velocity) && all_zero(problem.flux);
    copy(u_.values, next_.values);
    dirichlet_.impose(mesh, time, next_.values);
    reuse_.forget();
    newton().solve_steady(
        next_.values, exact_jacobian ? Linearity::linear : Linearity::nonlinear,
        [&](const Assembly &assembly) {
          fill(rate_, 0);
          assembly.jacobian->clear();
          convection_.add_rate(dual_, time, next_.values, rate_, assembly.jacobian);
          stiff_.add_rate(dual_, time, next_.values, rate_);
          stiff_.linearise(dual_, next_.values, *assembly.jacobian);
          std::transform(rate_.begin(), rate_.end(), assembly.residual.begin(), std::negate());
        });
  }

  std::span<const Field> solution() const override { return {&u_, 1}; }
  std::span<const Field> attempted() const override { return {&next_, 1}; }

  double mass(const Mesh &) override {
    return sum(block_, block_.node_range(),
               [volume = dual_.start_volumes().data(), u = u_.values.data()](Offset i) {
                 return volume[i] * u[i];
               });
  }

  SolverStatistics statistics() const override {
    return newton_ ? newton_->statistics() : SolverStatistics();
  }

  void keep(Archive &archive, const Mesh &mesh) override {
    bool is_implicit = newton_.has_value();
    archive.on_nodes(u_);
    dual_.keep(archive, mesh);
    archive(crossing_, stiffness_, control_, reuse_, is_implicit);
    if (is_implicit)
      newton().keep(archive);
  }

  bool is_distributed() const override { return true; }
  double bytes_per_cell() const override { return 150.0 * (1 + block_.dimension()); }

private:
  StepAdvice explicit_limits() const {
    return {.preferred =
                1 / (crossing_ / preferred_courant(upwinding_) + stiffness_ / stiff_safety),
            .stable = 1 / (crossing_ / stable_courant(upwinding_) + stiffness_)};
  }

  /// Many runs never need it, so it is made at its first use.
  Newton &newton() {
    if (!newton_)
      newton_.emplace(context_.settings, block_, u_, dirichlet_.nodes());
    return *newton_;
  }

  /// target += factor * values
  void add(Array &target, double factor, const Array &values) const {
    for_each(block_, block_.node_range(),
             [factor, to = target.data(), from = values.data()](Offset i) {
               to[i] += factor * from[i];
             });
  }

  void set_content(Array &content, const Array &volumes, const Array &u) const {
    for_each(block_, block_.node_range(),
             [out = content.data(), v = volumes.data(), u = u.data()](Offset i) {
               out[i] = v[i] * u[i];
             });
  }

  /// next_ = content / V at a fraction of the step, with the Dirichlet data of that time.
  void set_next(const Array &content, const Step &step, double fraction) {
    dual_.place(fraction);
    for_each(block_, block_.node_range(),
             [u = next_.values.data(), content = content.data(),
              v = dual_.volumes().data()](Offset i) { u[i] = content[i] / v[i]; });
    dirichlet_.impose(dual_.mesh(), step.time + fraction * step.size, next_.values);
    share_overlap(block_, next_.values);
  }

  /// rate_ = E(next_)
  void convect(double time) {
    fill(rate_, 0);
    crossing_ = std::max(crossing_, convection_.add_rate(dual_, time, next_.values, rate_));
  }

  void explicit_step(const Step &step) {
    crossing_ = stiffness_ = 0;
    copy(u_.values, next_.values);
    dual_.place(0);
    for (const auto &[keep, from, to] : explicit_stages(upwinding_)) {
      const double time = step.time + from * step.size;
      convect(time);
      stiff_.add_rate(dual_, time, next_.values, rate_);
      stiffness_ = std::max(stiffness_, stiff_.stiffness(dual_));
      for_each(block_, block_.node_range(),
               [keep = keep, dt = step.size, content = known_.data(), rate = rate_.data(),
                v = dual_.volumes().data(), u = next_.values.data(),
                v0 = dual_.start_volumes().data(), u0 = u_.values.data()](Offset i) {
                 const double euler = v[i] * u[i] + dt * rate[i];
                 content[i] = euler + keep * (v0[i] * u0[i] - euler);
               });
      set_next(known_, step, to);
      if (from == 0)
        copy(next_.values, inner_);
    }
  }

  // Each I_k is taken from its stage's equation and not evaluated anew, which would magnify the
  // solver's error by the stiffness. second_ and last_ collect the known parts of the later rows.
  void imex_step(const Step &step) {
    const double dt = step.size;
    const double g = sdirk_gamma;
    crossing_ = 0;
    copy(u_.values, next_.values);
    dual_.place(0);
    convect(step.time);
    set_content(known_, dual_.start_volumes(), u_.values);
    second_ = last_ = known_;
    add(known_, g * dt, rate_);
    add(second_, imex_delta * dt, rate_);

    solve_stage(step, g);
    copy(next_.values, inner_);
    add(second_, (1 - g) / g, rate_);
    add(last_, (1 - g) / g, rate_);
    convect(step.time + g * dt);
    add(second_, (1 - imex_delta) * dt, rate_);
    add(last_, (1 - g) * dt, rate_);

    known_.swap(second_);
    extrapolate_stage(u_.values, next_.values);
    solve_stage(step, 1);
    stiffness_ = stiff_.stiffness(dual_);
    add(last_, 1, rate_);
    convect(step.time + dt);
    add(last_, g * dt, rate_);
    set_next(last_, step, 1);
  }

  /// Solves V u = known_ + g dt I(u) for next_, from its present value; leaves g dt I(u) in rate_.
  void solve_stage(const Step &step, double fraction) {
    const double time = step.time + fraction * step.size;
    const double inverse_step = 1 / (sdirk_gamma * step.size);
    dual_.place(fraction);
    dirichlet_.impose(dual_.mesh(), time, next_.values);
    const Linearity linearity = reuse_.linearity(step);
    newton().solve(next_.values, linearity, [&](const Assembly &assembly) {
      fill(rate_, 0);
      stiff_.add_rate(dual_, time, next_.values, rate_);
      for_each(block_, block_.node_range(),
               [inverse_step, residual = assembly.residual.data(), v = dual_.volumes().data(),
                u = next_.values.data(), known = known_.data(), rate = rate_.data()](Offset i) {
                 residual[i] = inverse_step * (v[i] * u[i] - known[i]) - rate[i];
               });
      if (assembly.jacobian != nullptr) {
        assembly.jacobian->clear();
        finish_jacobian(inverse_step, *assembly.jacobian);
      }
    });
    reuse_.solved();
    set_content(rate_, dual_.volumes(), next_.values);
    add(rate_, -1, known_);
  }

  void finish_jacobian(double inverse_step, SparseMatrix &jacobian) const {
    stiff_.linearise(dual_, next_.values, jacobian);
    for_each(block_, jacobian.lattice(), block_.node_range(),
             [inverse_step, volume = dual_.volumes().data(), entry = jacobian.diagonal({})](
                 Offset i, Offset k) { entry[k] += inverse_step * volume[i]; });
  }

  Context context_;
  Block block_;
  Stepping stepping_;
  Upwinding upwinding_;
  DualMesh dual_;
  Convection convection_;
  StiffTerms stiff_;
  DirichletData dirichlet_;
  Field u_;
  ErrorControl control_;
  MatrixReuse reuse_;
  std::optional<Newton> newton_;
  double crossing_ = 0; ///< the fastest rates of the last attempt
  double stiffness_ = 0;
  Field next_;
  Array inner_; ///< the first stage's value, for the error estimate
  Array known_;
  Array rate_;
  Array second_;
  Array last_;
};

} // namespace

std::unique_ptr<Scheme> make_conservative_scheme(const Scheme::Context &context) {
  return std::make_unique<ConservativeScheme>(context);
}

} // namespace kinemesh::internal
