// The cell-centred scheme in time, for the content A u of each cell. Its steps are those of the
// L-stable SDIRK method of second order, or of Heun's explicit method.
//
// Nodes move in straight lines, so the rate at which an edge sweeps area is linear in time. Each
// stage takes that rate at the one time which makes the swept areas exact. Then A changes by just
// what its edges sweep, and a constant stays constant.

#include "../forms.h"
#include "cell_fluxes.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/error_control.h>
#include <kinemesh/scheme/matrix_reuse.h>

#include <numeric>
#include <utility>

namespace kinemesh::internal {
namespace {

/// Explicit steps keep to this part of their stability limit.
constexpr double safety = 0.8;

double total(const Array &values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

class CellScheme : public Scheme {
public:
  explicit CellScheme(const Context &context)
      : problem_(context.problem),
        is_explicit_(context.settings[stepping_key] == Stepping::explicit_only),
        fluxes_(problem_, context.block), u_("u", 1, fluxes_.cells()), next_(u_.values),
        shown_("u", 2, fluxes_.lattice()), next_shown_(shown_),
        control_(context.settings, u_, fluxes_.held_cells()),
        reuse_(problem_.local_terms(), {problem_.diffusivity}),
        newton_(context.settings, fluxes_.cells(), u_, fluxes_.held_cells()) {
    shown_.centring = next_shown_.centring = Centring::cells;
  }

  double start(const Mesh &mesh, double time) override {
    fluxes_.place(mesh, time);
    fluxes_.sample(problem_.initial, next_);
    fluxes_.hold(next_);
    fluxes_.rate(next_);
    finish();
    accept();
    return safety / fluxes_.stiffness();
  }

  StepAdvice attempt(const Step &step) override {
    next_ = u_.values;
    supply_ = {0, Array(fluxes_.inflow().at_front.size())};
    const StepAdvice limits = is_explicit_ ? explicit_step(step) : implicit_step(step);
    finish();
    return limits.within(control_.preferred_step(step.size, u_.values, inner_,
                                                 is_explicit_ ? 1 : sdirk_gamma, next_));
  }

  void attempt_steady(const Mesh &mesh, double time) override {
    fluxes_.place(mesh, time);
    next_ = u_.values;
    fluxes_.hold(next_);
    reuse_.forget();
    newton_.solve_steady(next_, reuse_.is_linear() ? Linearity::linear : Linearity::nonlinear,
                         [&](const Assembly &assembly) { assemble(0, next_, assembly); });
    finish();
  }

  void accept() override {
    u_.values.swap(next_);
    content_.swap(next_content_);
    shown_.values.swap(next_shown_.values);
    supplied_ += supply_.elsewhere;
  }

  std::span<const Field> solution() const override { return {&shown_, 1}; }
  std::span<const Field> attempted() const override { return {&next_shown_, 1}; }
  std::span<const double> front_supply() const override { return supply_.at_front; }
  double mass(const Mesh &) override { return total(content_); }

  std::optional<Balance> balance() const override {
    if (problem_.is_steady())
      return std::nullopt;
    return Balance{supplied_, std::accumulate(content_.begin(), content_.end(), 0.0,
                                              [](double a, double b) { return a + std::abs(b); })};
  }

  void keep(Archive &archive, const Mesh &) override {
    archive(u_.values, content_, shown_.values, supplied_, control_, reuse_, newton_);
  }

  SolverStatistics statistics() const override { return newton_.statistics(); }
  double bytes_per_cell() const override { return 600.0 * problem_.dimension; }

private:
  Array content_of(const Array &u) const {
    Array content = fluxes_.areas();
    std::transform(content.begin(), content.end(), u.begin(), content.begin(), std::multiplies());
    return content;
  }

  void finish() {
    next_content_ = content_of(next_);
    fluxes_.show(next_, next_shown_.values);
  }

  /// Counts the last rate as lasting for this long.
  void book(double span) {
    supply_.elsewhere += span * fluxes_.inflow().elsewhere;
    for (std::size_t j = 0; j < supply_.at_front.size(); ++j)
      supply_.at_front[j] += span * fluxes_.inflow().at_front[j];
  }

  /// Sets next_ from the content, and returns what it takes to keep the held cells at their value.
  double set_next(const Array &content) {
    std::transform(content.begin(), content.end(), fluxes_.areas().begin(), next_.begin(),
                   std::divides());
    fluxes_.hold(next_);
    double needed = 0;
    for (const Offset cell : fluxes_.held_cells())
      needed += fluxes_.areas()[cell] * next_[cell] - content[cell];
    return needed;
  }

  StepAdvice explicit_step(const Step &step) {
    const auto add_rate = [&](Array &content, double span) {
      const Array &rate = fluxes_.rate(next_);
      for (std::size_t i = 0; i < content.size(); ++i)
        content[i] += span * rate[i];
      book(step.size / 2);
    };
    Array content = content_;
    fluxes_.place(step, 0, 0.5);
    add_rate(content, step.size);
    fluxes_.place(step, 1, 0.5);
    set_next(content);
    inner_ = next_;
    std::transform(content.begin(), content.end(), content_.begin(), content.begin(),
                   [](double a, double b) { return (a + b) / 2; });
    add_rate(content, step.size / 2);
    supply_.elsewhere += set_next(content);
    return {.preferred = safety / fluxes_.stiffness(), .stable = 1 / fluxes_.stiffness()};
  }

  StepAdvice implicit_step(const Step &step) {
    constexpr double g = sdirk_gamma;
    fluxes_.place(step, g, g / 2);
    solve_stage(step, content_, 1 - g);
    inner_ = next_;
    Array known = content_of(inner_);
    for (std::size_t i = 0; i < known.size(); ++i)
      known[i] = content_[i] + (1 - g) / g * (known[i] - content_[i]);
    extrapolate_stage(u_.values, next_);
    fluxes_.place(step, 1, (1 - g + g * g) / (2 * g));
    solve_stage(step, known, g);
    return {};
  }

  /// The residual of (A u - known) * inverse_span = rate.
  void assemble(double inverse_span, const Array &known, const Assembly &assembly) {
    if (assembly.jacobian != nullptr)
      assembly.jacobian->clear();
    const Array &rate = fluxes_.rate(next_, assembly.jacobian);
    const Array &areas = fluxes_.areas();
    for_each_index(u_.lattice.node_range(), [&](const Index &cell) {
      const Offset i = u_.lattice.offset(cell);
      assembly.residual[i] = inverse_span * (areas[i] * next_[i] - known[i]) - rate[i];
      if (assembly.jacobian != nullptr)
        assembly.jacobian->row(cell)[cell] += inverse_span * areas[i];
    });
  }

  /// `weight` is the stage's share of the step. What the solver leaves of the equations' sum is
  /// spread evenly over the free cells, so that the balance holds to rounding.
  void solve_stage(const Step &step, const Array &known, double weight) {
    const double span = sdirk_gamma * step.size;
    fluxes_.hold(next_);
    newton_.solve(next_, reuse_.linearity(step),
                  [&](const Assembly &assembly) { assemble(1 / span, known, assembly); });
    reuse_.solved();

    Array residual = next_;
    assemble(1 / span, known, {residual, nullptr, 1});
    book(weight * step.size);
    double free_area = total(fluxes_.areas());
    for (const Offset cell : fluxes_.held_cells()) {
      supply_.elsewhere += weight * step.size * std::exchange(residual[cell], 0);
      free_area -= fluxes_.areas()[cell];
    }
    for_all(next_, [excess = span * total(residual) / free_area, u = next_.data()](Offset i) {
      u[i] -= excess;
    });
    fluxes_.hold(next_);
  }

  const Problem &problem_;
  bool is_explicit_;
  CellFluxes fluxes_;
  Field u_; ///< in the cells
  Array next_;
  Array inner_; ///< the first stage's value
  Array content_;
  Array next_content_;
  Field shown_;
  Field next_shown_;
  ErrorControl control_;
  MatrixReuse reuse_;
  Newton newton_;
  CellFluxes::Inflow supply_; ///< over the attempted step
  double supplied_ = 0;
};

} // namespace

std::unique_ptr<Scheme> make_cell_scheme(const Scheme::Context &context) {
  return std::make_unique<CellScheme>(context);
}

} // namespace kinemesh::internal
