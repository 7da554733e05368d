#include "stiff_system.h"

#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/system/discretisation.h>
#include <kinemesh/system/node_data.h>

namespace kinemesh::internal {
namespace {

/// Beyond this Courant number, even the flux of low order is unstable.
constexpr double stable_courant = 1;

class SystemDiscretisation : public Discretisation {
public:
  SystemDiscretisation(const Scheme::Context &context, const SystemMethod &method)
      : Discretisation(context), system_(dynamic_cast<const SystemEquation &>(equation)),
        courant_(method.courant), mesh_(block, method.weighting),
        fluxes_(method.fluxes(system_, mesh_)), wall_values_(system_, block),
        positive_(system_.law.positive), data_rules_(system_.data_rules) {
    refuse_scalar_choices(context, system_.stiff.empty() ? "explicit" : "imex");
    context.settings.refuse_if_changed({linear_method_key.path},
                                       "fd and fe have one solver for a system; remove the key");
    if (!system_.stiff.empty())
      stiff_.emplace(system_, mesh_);
    if (system_.law.bed && !system_.law.bed->constant())
      bed_.emplace(Formulas{*system_.law.bed});
  }

  Setup setup() const override {
    Setup setup{{{}, Array(system_.law.conserved.size() * block.size())},
                system_.field_count() * block.whole_node_count(),
                stiff_ ? nullptr : &ssp3,
                stiff_ ? &ars232 : nullptr};
    for (int k = 0; k < system_.field_count(); ++k) {
      setup.blank.fields.emplace_back(equation.field_names()[k], 1, block);
      if (is_estimated())
        setup.field_estimators.emplace_back(context.settings, block, 1, wall_values_.nodes_of(k));
    }
    return setup;
  }

  double start(double time, State &state) override {
    mesh_.reset(context.mesh);
    time_ = time;
    Array &u = state.y();
    sample_initial_value(system_, context.mesh, time, u);
    complete(time, u);
    if (std::ranges::any_of(system_.stiff, &Formula::is_zero, &StiffField::capacity))
      stiff_->solve({time}, u);
    const double span = system_first_step * equation.times().width();
    crossing_ = fluxes_->find_rate(time, span, u, rate_);
    return std::min(courant_ / crossing_, is_estimated() ? span : StepAdvice::unlimited);
  }

  void explicit_stage(const ShuOsherRow &row, const Array &start, Array &from, Array &to) override {
    explicit_rate(row.from, from, rate_);
    for (Offset first = 0; first < std::ssize(to); first += block.size())
      for_each(block, block.node_range(),
               [keep = row.keep, dt = step().size, rate = &rate_[first], v = mesh_.volumes().data(),
                u = &from[first], v0 = mesh_.start_volumes().data(), u0 = &start[first]](Offset i) {
                 const double euler = v[i] * u[i] + dt * rate[i];
                 rate[i] = (1 - keep) * euler + keep * v0[i] * u0[i];
               });
    recover({step().time_at(row.to), row.to, 0, &rate_}, to);
    if (bed_ && mesh_.moves() && row.to == 1 && row.keep > 0)
      restore_bed(*bed_, mesh_.mesh(), mesh_.volumes(), to);
  }

  void explicit_rate(double fraction, Array &u, Array &rate) override {
    mesh_.place(fraction);
    double crossing = 0;
    if (system_.law.convects || mesh_.moves())
      crossing = fluxes_->find_rate(step().time_at(fraction), step().size, u, rate);
    else
      rate.assign(u.size(), 0);
    crossing_ = std::max(fraction == 0 ? 0 : crossing_, crossing); // it passes over NaN
  }

  void content(double fraction, const Array &u, Array &result) override {
    result.resize(u.size());
    for (Offset first = 0; first < std::ssize(u); first += block.size())
      for_each(block, block.node_range(),
               [out = &result[first], u = &u[first],
                v = (fraction == 0 ? mesh_.start_volumes() : mesh_.volumes()).data()](Offset i) {
                 out[i] = v[i] * u[i];
               });
  }

  void recover(const Stage &stage, Array &u) override {
    mesh_.place(stage.fraction);
    for (Offset first = 0; first < std::ssize(u); first += block.size())
      for_each(block, block.node_range(),
               [u = &u[first], content = &(*stage.known)[first],
                v = mesh_.volumes().data()](Offset i) { u[i] = content[i] / v[i]; });
    complete(stage.time, u);
  }

  void solve(const Stage &stage, Array &u) override {
    mesh_.place(stage.fraction);
    complete(stage.time, u);
    try {
      ranks::together([&] { stiff_->solve(stage, u); });
    } catch (const ConvergenceError &) {
      blame_data(stage.time);
      throw;
    }
  }

  Limits limits() const override {
    const StepAdvice advice{.preferred = courant_ / crossing_,
                            .stable = stable_courant / crossing_};
    return {advice, advice};
  }

  void show(const Mesh &mesh, State &state) override {
    const Arrays &found = fluxes_->find_state(state.y());
    for (int k = 0; k < system_.field_count(); ++k) {
      copy(found[k], state.fields[k].values);
      if (!std::isfinite(largest_magnitude(block, found[k]))) {
        blame_data(time_);
        throw NumericalError(
            equation.field_names()[k] + " is not finite near " +
            mesh.describe_worst(position_of_maximum(block, block.node_range(), entries(found[k])),
                                NAN));
      }
    }
    positive_.enforce(mesh, found, time_);
    data_rules_.enforce(mesh, found, time_);
  }

  void accept(const Array &u) override {
    mesh_.accept();
    if (!system_.data_rules.empty())
      accepted_ = fluxes_->find_state(u);
  }

  void report(const Array &u, Quantities &quantities) override {
    quantities.set(
        reported::mass,
        sum(block, block.node_range(),
            [v = mesh_.start_volumes().data(), u = u.data()](Offset i) { return v[i] * u[i]; }),
        Fold::none);
  }

  SolverStatistics statistics() const override {
    return stiff_ ? stiff_->statistics() : SolverStatistics();
  }

  void keep(Archive &archive, State &state) override {
    Array values = block.make_array();
    for (Offset first = 0; first < std::ssize(state.y()); first += block.size()) {
      std::copy_n(&state.y()[first], block.size(), values.begin());
      archive.on_nodes("conserved/" + std::to_string(first / block.size()), block, values);
      std::ranges::copy(values, &state.y()[first]);
    }
    for (std::size_t k = 0; k < state.fields.size(); ++k)
      archive.on_nodes("fields/" + std::to_string(k), block, state.fields[k].values);
    mesh_.keep(archive, context.mesh);
    archive("crossing", crossing_);
    if (stiff_)
      archive("solver", stiff_->statistics());
    if (archive.is_loading())
      accepted_ = fluxes_->find_state(state.y());
  }

private:
  /// Whether stability alone would allow steps that are too long.
  bool is_estimated() const { return stiff_ || !system_.law.source.empty(); }

  void prepare() override {
    mesh_.begin(step());
    time_ = step().time_at(1);
  }

  void complete(double time, Array &u) {
    wall_values_.impose(mesh_.mesh(), time, u);
    for (Offset first = 0; first < std::ssize(u); first += block.size())
      share_overlap(block, std::span(u).subspan(first, block.size()));
  }

  /// Throws if a term has no value at that time even for the last good state.
  void blame_data(double time) {
    if (!accepted_.empty())
      data_rules_.enforce(context.mesh, accepted_, time);
  }

  const SystemEquation &system_;
  double courant_;
  EdgeMesh mesh_;
  std::unique_ptr<SystemFluxes> fluxes_;
  std::optional<StiffSystem> stiff_;
  std::optional<NodeFormulas> bed_; ///< unless it is flat
  WallValues wall_values_;
  Requirements positive_;
  Requirements data_rules_;
  Arrays accepted_; ///< the state, if there are such rules
  Array rate_;
  double time_ = 0;     ///< of the state that is shown next
  double crossing_ = 0; ///< the fastest rate of the last attempt
};

} // namespace

std::unique_ptr<Scheme> make_system_scheme(const Scheme::Context &context,
                                           const SystemMethod &method) {
  return std::make_unique<MethodOfLines>(context,
                                         std::make_unique<SystemDiscretisation>(context, method));
}

void refuse_scalar_choices(const Scheme::Context &context, const std::string &stepping) {
  context.settings.refuse_if_changed({"Scheme/Upwinding", "Scheme/Limiting", "Scheme/Centring"},
                                     "this is for a single equation; " +
                                         context.equation.type->noun +
                                         " has no such choice, so remove the key");
  if (const Text wish = context.settings.text("Time/Method");
      !wish.is("auto") && !wish.is(stepping))
    wish.refuse("this scheme's steps for this system are " + stepping + "; use that, or auto");
}

Scheme::Support system_support(const std::string &family) {
  return {.family = family,
          .equations = system_types(),
          .has_degree = family != "fd",
          .is_distributed = true,
          .features = {Feature::radial, Feature::periodic, Feature::moving_domain},
          .bytes_per_cell = [](int dimension, int) { return 300.0 * dimension; }};
}

} // namespace kinemesh::internal
