// Continuous ALE finite elements. The weak form is advanced by the two-stage, L-stable SDIRK method
// of second order, applied to J u. With g = 1 - 1/sqrt(2), its stages at t + g dt and t + dt are
//
//     J du/dt = J_n (u - u_n) / (g dt),
//     J du/dt = ((1 - c) J_n (u - u_n) + c J_1 (u - u_1)) / (g dt),     c = (1 - g) / g.
//
// Only differences of u appear, so a constant stays constant however the mesh moves.

#include "coarse_levels.h"
#include "front_flux.h"
#include "line/forms.h"
#include "taylor_hood.h"

#include <kinemesh/problem/wall_data.h>
#include <kinemesh/scheme/error_control.h>
#include <kinemesh/scheme/matrix_reuse.h>

#include <cmath>
#include <numeric>
#include <utility>

namespace kinemesh::internal {
namespace {

MatrixReuse reuse_for(const Problem &problem) {
  std::vector<Coefficient> terms = problem.local_terms();
  terms.insert(terms.end(), problem.flux.begin(), problem.flux.end());
  std::vector<Coefficient> factors = problem.velocity;
  factors.push_back(problem.diffusivity);
  return {terms, factors};
}

class FiniteElements : public Scheme {
public:
  explicit FiniteElements(const Context &context)
      : problem_(context.problem), degree_(context.settings[degree_key]),
        u_("u", degree_, context.block.subdivided(degree_)), next_(u_), inner_(u_.values),
        mesh_(context.block), lattice_(u_.lattice), form_(problem_, context.block, degree_),
        dirichlet_(problem_, u_.lattice), control_(context.settings, u_, dirichlet_.nodes()),
        reuse_(reuse_for(problem_)),
        newton_(context.settings, context.block, u_, dirichlet_.nodes()) {
    if (problem_.is_steady() && problem_.dimension > 1 &&
        context.settings[linear_method_key] == LinearMethod::automatic)
      levels_.emplace(problem_, context.block, degree_);
  }

  double start(const Mesh &mesh, double time) override {
    place_lattice(mesh, lattice_);
    InitialData(problem_, u_.lattice).sample(lattice_, time, u_.values);
    form_.reset(mesh);
    if (problem_.front_wall) {
      front_supply_.resize(mesh.block.wall_range(*problem_.front_wall).count());
      initial_mass_ = mass_ = form_.mass(u_.values);
    }
    return 1 / (degree_ * estimate_rates(problem_, mesh, u_, time).total());
  }

  StepAdvice attempt(const Step &step) override {
    constexpr double g = sdirk_gamma;
    constexpr double c = (1 - g) / g;
    if (std::exchange(uses_levels_, false))
      newton_.use_levels({}); // they hold the steady operator
    form_.begin(step);
    std::fill(front_supply_.begin(), front_supply_.end(), 0);
    next_.values = u_.values;
    solve_stage(step, g, std::array{EarlierValue{1, 0, &u_.values}});
    inner_ = next_.values;
    extrapolate_stage(u_.values, next_.values);
    solve_stage(step, 1,
                std::array{EarlierValue{1 - c, 0, &u_.values}, EarlierValue{c, g, &inner_}});
    const double accurate = control_.preferred_step(step.size, u_.values, inner_, g, next_.values);
    return {.preferred = accurate, .accurate = accurate};
  }

  void accept() override {
    u_.values.swap(next_.values);
    form_.accept();
    if (problem_.front_wall) {
      through_front_ += std::accumulate(front_supply_.begin(), front_supply_.end(), 0.0);
      mass_ = form_.mass(u_.values);
    }
  }

  void attempt_steady(const Mesh &mesh, double time) override {
    form_.reset(mesh);
    place_lattice(mesh, lattice_);
    next_.values = u_.values;
    dirichlet_.impose(lattice_, time, next_.values);
    uses_levels_ = levels_.has_value();
    if (levels_)
      newton_.use_levels(levels_->follow(mesh));
    reuse_.forget();
    newton_.solve_steady(next_.values,
                         reuse_.is_linear() ? Linearity::linear : Linearity::nonlinear,
                         [&](const Assembly &assembly) {
                           form_.assemble({time, 0, 0, {}}, next_, assembly);
                           if (levels_)
                             levels_->assemble(next_, time);
                         });
  }

  std::span<const Field> solution() const override { return {&u_, 1}; }
  std::span<const Field> attempted() const override { return {&next_, 1}; }
  double mass(const Mesh &) override { return form_.mass(u_.values); }
  std::span<const double> front_supply() const override { return front_supply_; }

  /// The weak form with the test function 1 gives the consistent flux through the other walls.
  std::optional<Balance> balance() const override {
    if (!problem_.front_wall)
      return std::nullopt;
    return Balance{mass_ - initial_mass_ - through_front_, std::abs(mass_)};
  }

  std::optional<int> degree() const override { return degree_; }
  SolverStatistics statistics() const override { return newton_.statistics(); }

  void keep(Archive &archive, const Mesh &mesh) override {
    archive.on_nodes(u_);
    archive(control_, reuse_, newton_, through_front_, mass_);
    if (!archive.is_loading())
      return;
    form_.reset(mesh);
    place_lattice(mesh, lattice_);
  }

  bool is_distributed() const override { return true; }

  /// Mostly two copies of the matrix and its factors, and the geometry at the quadrature points.
  double bytes_per_cell() const override {
    const int dim = problem_.dimension;
    return 32 * std::pow(degree_ * (degree_ + 2), dim) +
           8 * (dim + 1) * (dim + 1) * std::pow(degree_ + 1, dim);
  }

private:
  void solve_stage(const Step &step, double fraction, std::span<const EarlierValue> earlier) {
    const Stage stage{step.time + fraction * step.size, fraction, 1 / (sdirk_gamma * step.size),
                      earlier};
    if (step.moves() || lattice_moved_) {
      mesh_.blend(step.start, step.end, fraction);
      place_lattice(mesh_, lattice_);
    }
    lattice_moved_ = step.moves();
    dirichlet_.impose(lattice_, stage.time, next_.values);
    newton_.solve(next_.values, reuse_.linearity(step),
                  [&](const Assembly &assembly) { form_.assemble(stage, next_, assembly); });
    reuse_.solved();
    if (!problem_.front_wall)
      return;
    Array residual = next_.values;
    form_.assemble(stage, next_, {residual, nullptr, 1});
    add_front_flux(problem_, mesh_, next_, residual,
                   step.size * (fraction == 1 ? sdirk_gamma : 1 - sdirk_gamma), front_supply_);
  }

  const Problem &problem_;
  int degree_;
  Field u_;
  Field next_;
  Array inner_; ///< the first stage's value
  Mesh mesh_;   ///< at the time of the stage
  Mesh lattice_;
  bool lattice_moved_ = false;
  WeakForm form_;
  DirichletData dirichlet_;
  ErrorControl control_;
  MatrixReuse reuse_;
  std::optional<CoarseLevels> levels_;
  bool uses_levels_ = false;
  Newton newton_;

  // The account of one phase of a Stefan problem.
  Array front_supply_;
  double through_front_ = 0;
  double initial_mass_ = 0;
  double mass_ = 0;
};

const Registration<Scheme>
    registration("fe", "stabilised ALE finite elements on the mapped mesh",
                 [](const Scheme::Context &context) -> std::unique_ptr<Scheme> {
                   if (context.problem.flow)
                     return make_taylor_hood(context);
                   if (context.coupling() == Coupling::mass_shares)
                     return make_lagrangian_elements(context);
                   if (context.coupling() == Coupling::velocity_law)
                     return make_adaptive_elements(context);
                   return std::make_unique<FiniteElements>(context);
                 });

} // namespace
} // namespace kinemesh::internal
