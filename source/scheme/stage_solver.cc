#include <kinemesh/scheme/stage_solver.h>

namespace kinemesh::internal {
namespace {

/// Residual reductions asked of the linear solver. In a time step it solves only for the change.
constexpr double step_tolerance = 1e-6;
constexpr double inexact_tolerance = 1e-4;
constexpr double steady_tolerance = 1e-10;

/// Relative to max |u|: corrections below this are rounding errors.
constexpr double rounding = 1e-13;

/// A stage has a good guess. If that does not lead anywhere soon, a shorter step is the cure.
constexpr NewtonRules stage_rules{.most_iterations = 12,
                                  .tolerance = rounding,
                                  .reduction = 1e-5,
                                  .contraction = 0.1,
                                  .divergence = 2};
constexpr NewtonRules steady_rules{.most_iterations = 150,
                                   .tolerance = 1e-8,
                                   .most_halvings = 6,
                                   .residual_reduction = steady_tolerance};

/// Corrections that shrink by less than this are damped, down to the second figure.
constexpr double stagnation = 0.9;
constexpr double least_damping = 0.3;

} // namespace

StageSolver::System::System(const Layout &layout)
    : jacobian(layout.cells, layout.degree), residual(layout.support.make_array()),
      load(jacobian.size()), correction(load) {
  for (const Offset i : layout.fixed)
    fixed.push_back(jacobian.support().offset(layout.support.index(i)));
}

StageSolver::StageSolver(const Settings &settings, Layout layout, const Terms &terms)
    : method_(settings[linear_method_key]), layout_(std::move(layout)),
      floats_(layout_.fixed.empty()), is_linear_(!any_depends_on(terms.factors, Variable::u)),
      is_constant_(!any_depends_on(terms.factors, Variable::t)) {
  if (layout_.cells.is_part())
    floats_ = ranks::maximum(floats_ ? 0 : 1) == 0;
  for (const Coefficient &term : terms.alone) {
    is_linear_ = is_linear_ && term.formula.is_affine_in(Variable::u);
    is_constant_ = is_constant_ && !term.slope().depends_on(Variable::t);
  }
}

StageSolver::System &StageSolver::system() {
  if (!system_)
    use_levels({});
  return *system_;
}

void StageSolver::use_levels(const std::vector<CoarseLevel> &levels) {
  System &s = system_ ? *system_ : system_.emplace(layout_);
  has_levels_ = !levels.empty();
  s.solver = layout_.cells.dimension() == 1 ? make_banded_solver(s.jacobian)
                                            : make_krylov_solver(s.jacobian, method_, levels);
}

double StageSolver::evaluate(Assemble assemble, Jacobian jacobian, int iteration) {
  System &s = system();
  s.is_new = jacobian == Jacobian::fresh;
  assemble({s.residual, s.is_new ? &s.jacobian : nullptr, iteration});
  const Block &compact = s.jacobian.support();
  for_each(layout_.support, compact, compact.node_range(),
           [from = s.residual.data(), to = s.load.data()](Offset i, Offset k) { to[k] = from[i]; });
  for (const Offset i : s.fixed)
    s.load[i] = 0;
  const double norm = std::sqrt(
      sum(compact, compact.node_range(), [r = s.load.data()](Offset i) { return r[i] * r[i]; }));
  if (!std::isfinite(norm))
    throw ConvergenceError("the residual of the implicit equations is not finite");
  return norm;
}

// Without Dirichlet nodes the equations sum to the balance of mass. A constant added to the
// correction makes that sum hold to rounding, though the solver stopped at its tolerance.
void StageSolver::balance() {
  System &s = system();
  const Block &compact = s.jacobian.support();
  const auto total_of = [&](const Array &values) {
    s.jacobian.multiply(values.data(), s.residual.data());
    return sum(compact, compact.node_range(), entries(s.residual));
  };
  const double defect =
      sum(compact, compact.node_range(), entries(s.load)) - total_of(s.correction);
  const double shift = defect / total_of(Array(s.load.size(), 1));

  // A source may cancel the mass term in that sum; then there is no balance to keep.
  if (std::abs(shift) <= 100 * inexact_tolerance * largest_magnitude(compact, s.correction))
    for (double &value : s.correction)
      value += shift;
}

double StageSolver::correct(Array &u, double tolerance, double damping) {
  System &s = system();
  if (s.is_new) {
    s.jacobian.decouple(s.fixed);
    s.solver->matrix_changed();
  }
  const int iterations = s.solver->solve(s.load, s.correction, tolerance);
  statistics_.count(s.solver->name(), iterations);
  if (floats_)
    balance();
  for (const Offset i : s.fixed)
    s.correction[i] = 0;
  const Block &compact = s.jacobian.support();
  for_each(layout_.support, compact, compact.node_range(),
           [damping, u = u.data(), change = s.correction.data()](Offset i, Offset k) {
             u[i] -= damping * change[k];
           });
  return largest_magnitude(compact, s.correction);
}

void StageSolver::solve(const Step &step, const Stage &stage, StageEquations &equations, Array &u,
                        Matrix matrix) {
  KINEMESH_ASSERT(std::ssize(u) == layout_.support.size());
  const auto assemble = [&](const Assembly &assembly) { equations.assemble(stage, u, assembly); };
  const double held_step = std::exchange(held_step_, 0);
  if (!is_linear_ || matrix == Matrix::approximate)
    return step.is_steady() ? iterate_steady(u, assemble) : iterate_stage(u, assemble);
  const double own_step = is_constant_ && !step.moves() ? step.size : 0;
  evaluate(assemble, own_step > 0 && own_step == held_step ? Jacobian::held : Jacobian::fresh, 0);
  correct(u, step.is_steady() ? steady_tolerance : step_tolerance);
  held_step_ = own_step;
}

void StageSolver::iterate_stage(Array &u, Assemble assemble) {
  solve_by_newton(
      u, stage_rules, Jacobian::fresh,
      [&](Jacobian jacobian, int iteration) { return evaluate(assemble, jacobian, iteration); },
      [&] {
        return NewtonUpdate{correct(u, inexact_tolerance), largest_magnitude(layout_.support, u)};
      });
}

void StageSolver::iterate_steady(Array &u, Assemble assemble) {
  double damping = 1;
  double previous = std::numeric_limits<double>::infinity();
  bool is_guess = true;
  const auto damped_correction = [&] {
    is_guess = false;
    const NewtonUpdate update{correct(u, inexact_tolerance, damping),
                              spread(layout_.support, u) +
                                  100 * rounding / steady_rules.tolerance *
                                      largest_magnitude(layout_.support, u),
                              damping};

    // With a Jacobian that leaves out an upwind scheme's limiter, full steps can cycle.
    if (update.size > stagnation * std::exchange(previous, update.size))
      damping = std::max(least_damping, stagnation * damping);
    return update;
  };
  try {
    solve_by_newton(
        u, steady_rules, Jacobian::fresh,
        [&](Jacobian jacobian, int) { return evaluate(assemble, jacobian, 0); }, damped_correction);
  } catch (const NumericalError &error) {
    if (is_guess)
      throw;
    throw ConvergenceError(
        error.what()); // an iterate may be anything; only the guess must be valid
  }
}

// A steady solve with levels starts its solver anew on each mesh, so that needs no keeping.
void StageSolver::keep(Archive &archive) {
  archive("statistics", statistics_);
  if (archive.has("cache", system_ && !has_levels_))
    archive.section("cache", Archive::Keeper::each_rank, [&] {
      archive("held_step", held_step_, "matrix", system().jacobian.values, "solver",
              *system().solver);
    });
}
} // namespace kinemesh::internal
