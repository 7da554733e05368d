// The cell-centred scheme of Dar'in and Mazhukin, for the content A u of each cell.
//
// Nodes move in straight lines, so the rate at which an edge sweeps area is linear in time. Each
// stage takes that rate at the one time which makes the swept areas exact. Then A changes by just
// what its edges sweep, and a constant stays constant.

#include "../options.h"
#include "cell_fluxes.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/scheme/stage_solver.h>
#include <kinemesh/time/error_estimator.h>

#include <fmt/format.h>

#include <numeric>
#include <utility>

namespace kinemesh::internal {
namespace {

/// Explicit steps keep to this part of their stability limit.
constexpr double safety = 0.8;

double total(const Array &values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

bool suits_cells(const Equation &equation) {
  return equation.dimension < 3 && !equation.scalar().has_convection() &&
         !equation.scalar().diffusivity.is_zero();
}

const Scheme::Context &checked(const Scheme::Context &context) {
  const Settings &settings = context.settings;
  if (settings[centring_key] == Centring::nodes)
    settings.text(centring_key.path)
        .refuse(fmt::format("{} needs cells, or auto",
                            context.equation.interface ? context.equation.type->noun : "fd-cells"));
  if (!suits_cells(context.equation))
    settings.text(settings[centring_key] ? centring_key.path : scheme_key.path)
        .refuse(fmt::format("cells serve diffusion without velocity or flux, in 1D and 2D; use {}",
                            settings[centring_key] ? "auto" : "fd"));
  return context;
}

class Cells : public Discretisation, public StageEquations {
public:
  explicit Cells(const Scheme::Context &context)
      : Discretisation(checked(context)), fluxes_(equation, block),
        solver_(context.settings, {fluxes_.cells(), fluxes_.cells(), 1, fluxes_.fixed_cells()},
                StageSolver::Terms::stiff_of(equation.scalar())) {}

  Setup setup() const override {
    Field shown("u", 2, fluxes_.support());
    shown.centring = Centring::cells;
    const bool is_explicit = context.settings[stepping_key] == Stepping::explicit_only;
    return {{{shown}, fluxes_.cells().make_array()},
            fluxes_.cells().size(),
            is_explicit ? &ssp2 : nullptr,
            is_explicit ? nullptr : &sdirk2,
            ErrorEstimator(context.settings, fluxes_.cells(), 1, fluxes_.fixed_cells())};
  }

  double start(double time, State &state) override {
    fluxes_.place(context.mesh, time);
    fluxes_.sample(equation.scalar().initial, state.y());
    fluxes_.impose(state.y());
    fluxes_.rate(state.y());
    return limits().explicit_method.preferred;
  }

  /// Both of Heun's stages sweep as in the middle of the step. The account follows the content.
  void explicit_stage(const ShuOsherRow &row, const Array &start, Array &from, Array &to) override {
    if (&from == &start) {
      next_content_ = content_;
      fluxes_.place(step(), 0, 0.5);
    }
    const Array &rate = fluxes_.rate(from);
    for (std::size_t i = 0; i < rate.size(); ++i)
      next_content_[i] =
          row.keep * content_[i] + (1 - row.keep) * (next_content_[i] + step().size * rate[i]);
    book(step().size, 1 - row.keep);
    if (row.to != row.from)
      fluxes_.place(step(), row.to, 0.5);
    std::ranges::transform(next_content_, fluxes_.areas(), to.begin(), std::divides());
    fluxes_.impose(to);
    to_fixed_cells_ = 0;
    for (const Offset cell : fluxes_.fixed_cells())
      to_fixed_cells_ += fluxes_.areas()[cell] * to[cell] - next_content_[cell];
  }

  void content(double fraction, const Array &u, Array &result) override {
    result = content_;
    result.resize(u.size());
    if (fraction > 0)
      std::ranges::transform(fluxes_.areas(), u, result.begin(), std::multiplies());
  }

  void solve(const Stage &stage, Array &u) override {
    if (step().is_steady())
      fluxes_.place(step().end, stage.time);
    else
      fluxes_.place(step(), stage.fraction, stage.mean_fraction);
    fluxes_.impose(u);
    solver_.solve(step(), stage, *this, u);
    if (!step().is_steady())
      close_balance(stage, u);
  }

  Limits limits() const override {
    const double longest = 1 / fluxes_.stiffness();
    return {{.preferred = safety * longest, .stable = longest}};
  }

  void show(const Mesh &, State &state) override {
    content(1, state.y(), next_content_);
    fluxes_.show(state.y(), state.fields.front().values);
  }

  void accept(const Array &) override {
    content_.swap(next_content_);
    supplied_ += supply_.elsewhere + to_fixed_cells_;
  }

  void report(const Array &, Quantities &quantities) override {
    quantities.set(reported::mass, total(content_), Fold::none);
    if (equation.is_steady())
      return;
    quantities.set(reported::supplied, supplied_, Fold::none);
    quantities.set(reported::mass_scale,
                   std::accumulate(content_.begin(), content_.end(), 0.0,
                                   [](double a, double b) { return a + std::abs(b); }),
                   Fold::none);
  }

  SolverStatistics statistics() const override { return solver_.statistics(); }
  std::span<const double> interface_supply() const override { return supply_.at_front; }

  void keep(Archive &archive, State &state) override {
    archive("in_cells", state.y(), "content", content_, "u", state.fields.front().values,
            "supplied", supplied_, "solver", solver_);
  }

private:
  void prepare() override {
    supply_ = {0, Array(fluxes_.inflow().at_front.size())};
    to_fixed_cells_ = 0;
  }

  /// Counts the last rate as lasting for `span`, and then keeps a share of the whole account.
  void book(double span, double share = 1) {
    supply_.elsewhere = share * (supply_.elsewhere + span * fluxes_.inflow().elsewhere);
    for (std::size_t j = 0; j < supply_.at_front.size(); ++j)
      supply_.at_front[j] = share * (supply_.at_front[j] + span * fluxes_.inflow().at_front[j]);
  }

  void assemble(const Stage &stage, Array &u, const Assembly &assembly) override {
    if (assembly.jacobian != nullptr)
      assembly.jacobian->clear();
    const Array &rate = fluxes_.rate(u, assembly.jacobian);
    const Array &areas = fluxes_.areas();
    const Array &known = stage.known != nullptr ? *stage.known : u;
    for_each_index(fluxes_.cells().node_range(), [&](const Index &cell) {
      const Offset i = fluxes_.cells().offset(cell);
      assembly.residual[i] = stage.inverse_step * (areas[i] * u[i] - known[i]) - rate[i];
      if (assembly.jacobian != nullptr)
        assembly.jacobian->row(cell)[cell] += stage.inverse_step * areas[i];
    });
  }

  /// What the solver leaves of the equations' sum is spread evenly over the free cells, so that the
  /// balance holds to rounding.
  void close_balance(const Stage &stage, Array &u) {
    Array residual = u;
    assemble(stage, u, {residual, nullptr, 1});
    book(stage.weight * step().size);
    double free_area = total(fluxes_.areas());
    for (const Offset cell : fluxes_.fixed_cells()) {
      to_fixed_cells_ += stage.weight * step().size * std::exchange(residual[cell], 0);
      free_area -= fluxes_.areas()[cell];
    }
    for_all(u, [excess = total(residual) / (stage.inverse_step * free_area),
                u = u.data()](Offset i) { u[i] -= excess; });
    fluxes_.impose(u);
  }

  CellFluxes fluxes_;
  StageSolver solver_;
  Array content_;
  Array next_content_;
  CellFluxes::Inflow supply_; ///< over the attempted step
  double to_fixed_cells_ = 0; ///< what it takes in that step to keep them at their value
  double supplied_ = 0;
};

int preference(const Scheme::Context &context) {
  const bool is_wanted = context.mover_traits().prefers_cells && suits_cells(context.equation);
  return context.settings[centring_key].value_or(is_wanted ? Centring::cells : Centring::nodes) ==
                 Centring::cells
             ? 3
             : 0;
}

const Registration<Scheme>
    registration("fd-cells", "cell-centred differences for diffusion, as in Dar'in and Mazhukin",
                 method_of_lines<Cells>,
                 {.family = "fd",
                  .equations = {"transport", "stefan"},
                  .couplings = {Coupling::none, Coupling::alternating, Coupling::front},
                  .features = {Feature::nonlinear_wall, Feature::radial},
                  .preference = preference,
                  .bytes_per_cell = [](int dimension, int) { return 600.0 * dimension; }});

} // namespace
} // namespace kinemesh::internal
