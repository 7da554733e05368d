#include <kinemesh/formula/parts.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/stage_iteration.h>

namespace kinemesh::internal {

namespace {

/// Residual reductions asked of the linear solver. In a time step it solves only for the change.
constexpr double step_tolerance = 1e-6;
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

/// Where D jumps or c has a peak, each iteration finds the right side for another node or so. A
/// Jacobian from the wrong side is of no use, and the corrections need not shrink at first.
constexpr NewtonRules piecewise_rules{
    .most_iterations = 30, .tolerance = 1e3 * rounding, .reduction = 1e-5};

/// A step in pseudo-time need only be roughly right.
constexpr NewtonRules pseudo_rules{
    .most_iterations = 20, .tolerance = 1e-7, .reduction = 1e-2, .divergence = 4};

/// Corrections that shrink by less than this are damped, down to the second figure.
constexpr double stagnation = 0.9;
constexpr double least_damping = 0.3;

using Algebra = StageIteration::Algebra;

void iterate_stage(const NewtonRules &rules, const Block &support, Array &u, const Algebra &algebra,
                   Jacobian first) {
  solve_by_newton(u, rules, first, algebra.evaluate, [&] {
    return NewtonUpdate{algebra.correct(StageIteration::inexact_tolerance, 1),
                        largest_magnitude(support, u)};
  });
}

void iterate_steady(const Block &support, Array &u, const Algebra &algebra) {
  double damping = 1;
  double previous = std::numeric_limits<double>::infinity();
  bool is_guess = true;
  const auto damped_correction = [&] {
    is_guess = false;
    const NewtonUpdate update{algebra.correct(StageIteration::inexact_tolerance, damping),
                              spread(support, u) + 100 * rounding / steady_rules.tolerance *
                                                       largest_magnitude(support, u),
                              damping};
    // With a Jacobian that leaves out an upwind scheme's limiter, full steps can cycle.
    if (update.size > stagnation * std::exchange(previous, update.size))
      damping = std::max(least_damping, stagnation * damping);
    return update;
  };
  try {
    solve_by_newton(
        u, steady_rules, Jacobian::fresh,
        [&](Jacobian jacobian, int) { return algebra.evaluate(jacobian, 0); }, damped_correction);
  } catch (const NumericalError &error) {
    if (is_guess)
      throw;
    // An iterate may be anything; only the guess must be valid.
    throw ConvergenceError(error.what());
  }
}

} // namespace

StageIteration::Terms StageIteration::Terms::stiff_of(const Component &u) {
  return {u.local_terms(), u.conduction(), !u.capacity.depends_on(Variable::u)};
}

StageIteration::Terms StageIteration::Terms::all_of(const Component &u) {
  Terms terms = stiff_of(u);
  terms.alone.insert(terms.alone.end(), u.flux.begin(), u.flux.end());
  terms.factors.insert(terms.factors.end(), u.velocity.begin(), u.velocity.end());
  for (const BoundaryCondition &condition : u.boundary)
    terms.factors.push_back({condition.key, condition.where});
  return terms;
}

StageIteration::StageIteration(const Terms &terms)
    : is_linear_(terms.is_stored_linearly && !any_depends_on(terms.factors, Variable::u)),
      jumps_(!terms.is_stored_linearly), is_constant_(!any_depends_on(terms.factors, Variable::t)) {
  for (const Coefficient &term : terms.factors)
    jumps_ = jumps_ || jumps_with_u(term.formula);
  for (const Coefficient &term : terms.alone) {
    is_linear_ = is_linear_ && term.formula.is_affine_in(Variable::u);
    is_constant_ = is_constant_ && !term.slope().depends_on(Variable::t);
  }
}

void StageIteration::solve(const Step &step, const Block &support, Array &u, const Algebra &algebra,
                           Matrix matrix) {
  KINEMESH_ASSERT(std::ssize(u) == support.size());
  const auto evaluate = [&](Jacobian jacobian, int iteration) {
    const double norm = algebra.evaluate(jacobian, iteration);
    if (!std::isfinite(norm))
      throw ConvergenceError("the residual of the implicit equations is not finite");
    return norm;
  };
  const double held_step = std::exchange(held_step_, 0);
  const bool iterates = !is_linear_ || matrix == Matrix::approximate;
  if (iterates && step.is_steady() && !step.is_pseudo())
    return iterate_steady(support, u, {evaluate, algebra.correct});
  if (iterates) {
    const bool lasts = matrix == Matrix::lasting && !jumps_ && step.size == held_step;
    iterate_stage(jumps_             ? piecewise_rules
                  : step.is_pseudo() ? pseudo_rules
                                     : stage_rules,
                  support, u, {evaluate, algebra.correct},
                  lasts ? Jacobian::held : Jacobian::fresh);
    held_step_ = step.is_steady() ? 0 : step.size;
    return;
  }

  const double own_step = is_constant_ && !step.moves() && !step.is_steady() ? step.size : 0;
  evaluate(own_step > 0 && own_step == held_step ? Jacobian::held : Jacobian::fresh, 0);
  algebra.correct(step.is_steady() ? steady_tolerance : step_tolerance, 1);
  held_step_ = own_step;
}

} // namespace kinemesh::internal
