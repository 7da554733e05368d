// The transformed equation in conservation form, on the control volumes V of the dual mesh:
//
//     d(V u)/dt = E(u) + I(u),
//
// where E is the convection and I the stiff terms. A step is explicit, or IMEX with I implicit.

#include "convection.h"
#include "options.h"
#include "stiff_terms.h"

#include <kinemesh/equation/subcell_initial.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/scheme/stage_solver.h>
#include <kinemesh/time/error_estimator.h>

namespace kinemesh::internal {
namespace {

/// Explicit steps keep to this part of the stiff terms' stability limit.
constexpr double stiff_safety = 0.8;

Upwinding upwinding_for(const Scheme::Context &context) {
  const Upwinding wish = context.settings[upwinding_key];
  return context.equation.is_steady() && wish != Upwinding::central ? Upwinding::van_albada : wish;
}

class Conservative : public Discretisation, public StageEquations {
public:
  explicit Conservative(const Scheme::Context &context)
      : Discretisation(context), upwinding_(upwinding_for(context)), dual_(block, equation),
        convection_(context, upwinding_), stiff_(context), dirichlet_(equation, block),
        solver_(context.settings, {block, block, 1, dirichlet_.nodes()},
                {equation.scalar().local_terms(), {equation.scalar().diffusivity}}),
        rate_(block.make_array()) {
    require_nodes(context.settings);
  }

  Setup setup() const override {
    const Stepping stepping = context.settings[stepping_key];
    return {{{Field("u", 1, block)}},
            block.whole().size(),
            stepping == Stepping::imex ? nullptr : &explicit_method_for(upwinding_),
            stepping == Stepping::explicit_only ? nullptr : &ars232,
            ErrorEstimator(context.settings, block, 1, dirichlet_.nodes()),
            limiter_for(context, dirichlet_.nodes())};
  }

  double start(double time, State &state) override {
    SubcellInitialValue(equation, block)
        .sample(context.mesh, context.mesh, time, SubcellInitialValue::Features::all, state.y());
    dual_.reset(context.mesh);
    crossing_ = convection_.add_rate(dual_, time, state.y(), rate_);
    stiff_.add_rate(dual_, time, state.y(), rate_);
    stiffness_ = stiff_.stiffness(dual_);
    return limits().explicit_method.preferred;
  }

  void explicit_stage(const ShuOsherRow &row, const Array &start, Array &from, Array &to) override {
    const bool is_first = &from == &start;
    explicit_rate(row.from, from, rate_);
    stiff_.add_rate(dual_, step().time_at(row.from), from, rate_);
    stiffness_ = std::max(is_first ? 0 : stiffness_, stiff_.stiffness(dual_));
    for_each(block, block.node_range(),
             [keep = row.keep, dt = step().size, rate = rate_.data(), v = dual_.volumes().data(),
              u = from.data(), v0 = dual_.start_volumes().data(), u0 = start.data()](Offset i) {
               const double euler = v[i] * u[i] + dt * rate[i];
               rate[i] = euler + keep * (v0[i] * u0[i] - euler);
             });
    recover({step().time_at(row.to), row.to, 0, &rate_}, to);
  }

  void explicit_rate(double fraction, Array &u, Array &rate) override {
    dual_.place(fraction);
    rate.resize(u.size());
    fill(rate, 0);
    crossing_ = std::max(fraction == 0 ? 0 : crossing_,
                         convection_.add_rate(dual_, step().time_at(fraction), u, rate));
  }

  void content(double fraction, const Array &u, Array &result) override {
    result.resize(u.size());
    for_each(block, block.node_range(),
             [out = result.data(),
              v = (fraction == 0 ? dual_.start_volumes() : dual_.volumes()).data(),
              u = u.data()](Offset i) { out[i] = v[i] * u[i]; });
  }

  void recover(const Stage &stage, Array &u) override {
    dual_.place(stage.fraction);
    for_each(block, block.node_range(),
             [u = u.data(), content = stage.known->data(), v = dual_.volumes().data()](Offset i) {
               u[i] = content[i] / v[i];
             });
    dirichlet_.impose(dual_.mesh(), stage.time, u);
    share_overlap(block, u);
  }

  /// A steady state has the convection in its equations too, but not the limiter in its matrix.
  void solve(const Stage &stage, Array &u) override {
    dual_.place(stage.fraction);
    dirichlet_.impose(dual_.mesh(), stage.time, u);
    const bool convects = step().is_steady() && equation.scalar().has_convection();
    solver_.solve(step(), stage, *this, u,
                  convects ? StageSolver::Matrix::approximate : StageSolver::Matrix::exact);
    if (stage.fraction == 1)
      stiffness_ = stiff_.stiffness(dual_);
  }

  Limits limits() const override {
    const double preferred = crossing_ / preferred_courant(upwinding_);
    const double stable = crossing_ / stable_courant(upwinding_);
    return {{.preferred = 1 / (preferred + stiffness_ / stiff_safety),
             .stable = 1 / (stable + stiffness_)},
            {.preferred = 1 / preferred, .stable = 1 / stable}};
  }

  void find_masses(Array &masses) override { copy(dual_.volumes(), masses); }

  void accept(const Array &) override { dual_.accept(); }

  void report(const Array &u, Quantities &quantities) override {
    const auto content = [volume = dual_.start_volumes().data(), u = u.data()](Offset i) {
      return volume[i] * u[i];
    };
    quantities.set(reported::mass, sum(block, block.node_range(), content), Fold::none);
  }

  SolverStatistics statistics() const override { return solver_.statistics(); }

  void keep(Archive &archive, State &state) override {
    archive.on_nodes("u", block, state.y());
    dual_.keep(archive, context.mesh);
    archive("crossing", crossing_, "stiffness", stiffness_, "solver", solver_);
  }

private:
  void prepare() override {
    if (step().is_steady())
      dual_.reset(step().end);
    else
      dual_.begin(step());
  }

  void assemble(const Stage &stage, Array &u, const Assembly &assembly) override {
    fill(rate_, 0);
    if (assembly.jacobian != nullptr)
      assembly.jacobian->clear();
    if (step().is_steady())
      convection_.add_rate(dual_, stage.time, u, rate_, assembly.jacobian);
    stiff_.add_rate(dual_, stage.time, u, rate_);
    const double *const volume = dual_.volumes().data();
    for_each(block, block.node_range(),
             [volume, inverse_step = stage.inverse_step, residual = assembly.residual.data(),
              u = u.data(), known = (stage.known != nullptr ? *stage.known : u).data(),
              rate = rate_.data()](Offset i) {
               residual[i] = inverse_step * (volume[i] * u[i] - known[i]) - rate[i];
             });
    if (assembly.jacobian == nullptr)
      return;
    stiff_.linearise(dual_, u, *assembly.jacobian);
    for_each(block, assembly.jacobian->support(), block.node_range(),
             [volume, inverse_step = stage.inverse_step, entry = assembly.jacobian->diagonal({})](
                 Offset i, Offset k) { entry[k] += inverse_step * volume[i]; });
  }

  Upwinding upwinding_;
  DualMesh dual_;
  Convection convection_;
  StiffTerms stiff_;
  DirichletData dirichlet_;
  StageSolver solver_;
  Array rate_;
  double crossing_ = 0; ///< the fastest rates of the last attempt
  double stiffness_ = 0;
};

const Registration<Scheme>
    registration("fd-conservative", "finite volumes around the nodes, for any transport equation",
                 method_of_lines<Conservative>,
                 {.family = "fd",
                  .is_distributed = true,
                  .integrates_data = true,
                  .bytes_per_cell = [](int dimension, int) { return 150.0 * (1 + dimension); }});

} // namespace
} // namespace kinemesh::internal
