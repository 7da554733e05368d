// The transformed equation in conservation form, on the control volumes V of the dual mesh:
//
//     d(V u)/dt = E(u) + I(u),
//
// where E is the convection and I the stiff terms. A step is explicit, or IMEX with I implicit.
// Under a capacity that varies, the enthalpy of a volume takes the place of V u.

#include "convection.h"
#include "node_storage.h"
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
      : Discretisation(context), upwinding_(upwinding_for(context)), dual_(context),
        convection_(context, upwinding_), stiff_(context), dirichlet_(equation, block),
        solver_(context.settings, {block, block, 1, dirichlet_.nodes()},
                StageSolver::Terms::stiff_of(equation.scalar())),
        rate_(block.make_array()) {
    require_nodes(context.settings);
    if (equation.features.has(Feature::capacity))
      storage_.emplace(equation, block);
    if (stiff_.needs_all_faces())
      dual_.keep_faces();
  }

  Setup setup() const override {
    const Stepping stepping = context.settings[stepping_key];
    return {{{Field("u", 1, block)}},
            block.whole_node_count(),
            stepping == Stepping::imex ? nullptr : &explicit_method_for(upwinding_),
            stepping == Stepping::explicit_only ? nullptr : &ars232,
            ErrorEstimator(context.settings, block, 1, dirichlet_.nodes()),
            limiter_for(context, dirichlet_.nodes())};
  }

  double start(double time, State &state) override {
    SubcellInitialValue(equation, block)
        .sample(context.mesh, context.mesh, time, SubcellInitialValue::Features::all, state.y());
    rest_on(context.mesh);
    place(0, state.y());
    crossing_ = convection_.find_rate(dual_, masses(), time, state.y(), rate_);
    stiff_.add_rate(dual_, masses(), time, state.y(), rate_);
    stiffness_ = stiff_.stiffness(masses());
    return limits().explicit_method.preferred;
  }

  void explicit_stage(const ShuOsherRow &row, const Array &start, Array &from, Array &to) override {
    const bool is_first = &from == &start;
    explicit_rate(row.from, from, rate_);
    stiff_.add_rate(dual_, masses(), step().time_at(row.from), from, rate_);
    stiffness_ = std::max(is_first ? 0 : stiffness_, stiff_.stiffness(masses()));
    if (storage_) {
      Array euler = stored_.enthalpy;
      add(euler, step().size, rate_);
      content(0, start, rate_);
      for (std::size_t i = 0; i < euler.size(); ++i)
        rate_[i] = euler[i] + row.keep * (rate_[i] - euler[i]);
      copy(from, to);
      return recover({step().time_at(row.to), row.to, 0, &rate_}, to);
    }
    for_each(block, block.node_range(),
             [keep = row.keep, dt = step().size, rate = rate_.data(), u = from.data(),
              v = dual_.volumes_at(row.from), u0 = start.data(), v0 = dual_.start_volumes().data(),
              next = to.data(), next_v = dual_.volumes_at(row.to)](Offset i) {
               const double euler = v(i) * u[i] + dt * rate[i];
               next[i] = (euler + keep * (v0[i] * u0[i] - euler)) / next_v(i);
             });
    dual_.place(fraction_ = row.to);
    finish(step().time_at(row.to), to);
  }

  void explicit_rate(double fraction, Array &u, Array &rate) override {
    place(fraction, u);
    rate.resize(u.size());
    if (storage_) // it also writes to the halo
      fill(rate, 0);
    double crossing = convection_.find_rate(dual_, masses(), step().time_at(fraction), u, rate);
    if (storage_)
      crossing += storage_->add_rate(dual_, step().time_at(fraction), u, rate);
    crossing_ = std::max(fraction == 0 ? 0 : crossing_, crossing);
  }

  void content(double fraction, const Array &u, Array &result) override {
    if (storage_) {
      storage_->at(fraction).integrate(u, stored_);
      result = stored_.enthalpy;
      return;
    }
    result.resize(u.size());
    for_each(block, block.node_range(),
             [out = result.data(),
              v = (fraction == 0 ? dual_.start_volumes() : dual_.volumes()).data(),
              u = u.data()](Offset i) { out[i] = v[i] * u[i]; });
  }

  void recover(const Stage &stage, Array &u) override {
    dual_.place(fraction_ = stage.fraction);
    if (storage_)
      invert(*stage.known, u);
    else
      for_each(block, block.node_range(),
               [u = u.data(), content = stage.known->data(), v = dual_.volumes().data()](Offset i) {
                 u[i] = content[i] / v[i];
               });
    finish(stage.time, u);
  }

  /// A steady state has the convection in its equations too, but not the limiter in its matrix.
  void solve(const Stage &stage, Array &u) override {
    dual_.place(fraction_ = stage.fraction);
    dirichlet_.impose(dual_.mesh(), stage.time, u);
    const bool convects = step().is_steady() && equation.scalar().has_convection();
    solver_.solve(step(), stage, *this, u,
                  convects ? StageSolver::Matrix::approximate : StageSolver::Matrix::exact);
    if (stage.fraction == 1)
      stiffness_ = stiff_.stiffness(masses());
  }

  Limits limits() const override {
    const double preferred = crossing_ / preferred_courant(upwinding_);
    const double stable = crossing_ / stable_courant(upwinding_);
    return {{.preferred = 1 / (preferred + stiffness_ / stiff_safety),
             .stable = 1 / (stable + stiffness_)},
            {.preferred = 1 / preferred, .stable = 1 / stable}};
  }

  void find_masses(Array &masses) override { copy(dual_.volumes(), masses); }

  const Contents *contents() override { return storage_ ? &storage_->at(fraction_) : nullptr; }

  void accept(const Array &) override {
    dual_.accept();
    if (storage_)
      storage_->accept();
  }

  void report(const Array &u, Quantities &quantities) override {
    if (storage_)
      storage_->at(0).integrate(u, stored_);
    const auto content = [volume = dual_.start_volumes().data(), u = u.data()](Offset i) {
      return volume[i] * u[i];
    };
    quantities.set(reported::mass,
                   storage_ ? sum(block, block.node_range(), entries(stored_.enthalpy))
                            : sum(block, block.node_range(), content),
                   Fold::none);
  }

  SolverStatistics statistics() const override { return solver_.statistics(); }

  void keep(Archive &archive, State &state) override {
    archive.on_nodes("u", block, state.y());
    dual_.keep(archive, context.mesh);
    if (storage_ && archive.is_loading())
      storage_->reset(dual_);
    archive("crossing", crossing_, "stiffness", stiffness_, "solver", solver_);
  }

private:
  void rest_on(const Mesh &mesh) {
    dual_.reset(mesh);
    if (storage_)
      storage_->reset(dual_);
  }

  void prepare() override {
    if (step().is_steady())
      return rest_on(step().end);
    dual_.begin(step());
    if (storage_)
      storage_->begin(dual_, step());
  }

  void place(double fraction, const Array &u) {
    dual_.place(fraction_ = fraction);
    dual_.measure();
    if (storage_)
      storage_->at(fraction).integrate(u, stored_);
  }

  void finish(double time, Array &u) {
    dirichlet_.impose(dual_.mesh(), time, u);
    share_overlap(block, u);
  }

  /// What a unit of u adds to each node, at the last place().
  const Array &masses() const { return storage_ ? stored_.capacity : dual_.volumes(); }

  /// What has gathered at a Dirichlet node or in the overlap means nothing, and may be no enthalpy.
  void invert(const Array &known, Array &u) {
    const Contents &now = storage_->at(fraction_);
    Array aim = known;
    now.integrate(u, stored_);
    for (const Offset i : dirichlet_.nodes())
      aim[i] = stored_.enthalpy[i];
    const Range owned = block.owned(block.node_range());
    for_each_index(block.is_part() ? block.node_range() : Range{}, [&](const Index &node) {
      if (!owned.contains(node))
        aim[block.offset(node)] = stored_.enthalpy[block.offset(node)];
    });
    now.invert(aim, u);
  }

  void assemble(const Stage &stage, Array &u, const Assembly &assembly) override {
    fill(rate_, 0);
    if (assembly.jacobian != nullptr) {
      assembly.jacobian->clear();
      dual_.keep_faces();
    }
    place(stage.fraction, u);
    if (step().is_steady())
      convection_.find_rate(dual_, masses(), stage.time, u, rate_, assembly.jacobian);
    stiff_.add_rate(dual_, masses(), stage.time, u, rate_);

    const double *const mass = masses().data();
    const auto subtract_from = [&](const auto &content) {
      for_each(block, block.node_range(),
               [content, inverse_step = stage.inverse_step, residual = assembly.residual.data(),
                known = (stage.known != nullptr ? *stage.known : u).data(), rate = rate_.data()](
                   Offset i) { residual[i] = inverse_step * (content(i) - known[i]) - rate[i]; });
    };
    if (storage_)
      subtract_from(entries(stored_.enthalpy));
    else
      subtract_from([mass, u = u.data()](Offset i) { return mass[i] * u[i]; });
    if (assembly.jacobian == nullptr)
      return;
    stiff_.linearise(dual_, u, *assembly.jacobian);
    for_each(block, assembly.jacobian->support(), block.node_range(),
             [mass, inverse_step = stage.inverse_step, entry = assembly.jacobian->diagonal({})](
                 Offset i, Offset k) { entry[k] += inverse_step * mass[i]; });
  }

  Upwinding upwinding_;
  DualMesh dual_;
  Convection convection_;
  StiffTerms stiff_;
  DirichletData dirichlet_;
  StageSolver solver_;
  std::optional<NodeStorage> storage_;
  Enthalpy::Values stored_; ///< as it was last found
  double fraction_ = 0;     ///< of the step, at which the dual mesh is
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
                  .features = all_features(),
                  .keeps_entropy = asks_for_limiting,
                  .bytes_per_cell = [](int dimension, int) { return 80.0 * (1 + dimension); }});

} // namespace
} // namespace kinemesh::internal
