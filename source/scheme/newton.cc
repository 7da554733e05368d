#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/newton.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Residual reductions asked of the linear solver. In a time step it solves only for the change.
constexpr double step_tolerance = 1e-6;
constexpr double inexact_tolerance = 1e-4;
constexpr double steady_tolerance = 1e-10;

/// A stage has converged when its remaining error is this part of its first correction.
constexpr double stage_accuracy = 1e-5;
constexpr int max_stage_iterations = 12;

/// A steady state has converged when a correction is this part of the solution's range.
constexpr double steady_accuracy = 1e-8;
constexpr int max_steady_iterations = 150;

/// A correction is halved until it raises the residual by no more than this.
constexpr double tolerated_growth = 2;
constexpr int most_halvings = 6;

/// Corrections that shrink by less than this are damped, down to the second figure.
constexpr double stagnation = 0.9;
constexpr double least_damping = 0.3;

/// Relative to max |u|: corrections below this are rounding errors.
constexpr double rounding = 1e-13;

} // namespace

Newton::Newton(const Settings &settings, const Block &cells, const Field &layout,
               const std::vector<Offset> &fixed)
    : method_(settings[linear_method_key]), layout_(layout.lattice),
      jacobian_(cells, layout.degree),
      floats_((cells.is_part() ? ranks::sum(static_cast<double>(fixed.size()))
                               : static_cast<double>(fixed.size())) == 0),
      residual_(layout_.make_array()), load_(jacobian_.size()), correction_(load_),
      product_(load_) {
  for (const Offset i : fixed)
    fixed_.push_back(jacobian_.lattice().offset(layout_.index(i)));
  use_levels({});
}

void Newton::use_levels(const std::vector<CoarseLevel> &levels) {
  has_levels_ = !levels.empty();
  solver_ = layout_.dimension() == 1 ? make_banded_solver(jacobian_)
                                     : make_krylov_solver(jacobian_, method_, levels);
}

double Newton::take_residual() {
  const Block &compact = jacobian_.lattice();
  for_each(layout_, compact, layout_.node_range(),
           [from = residual_.data(), to = load_.data()](Offset i, Offset k) { to[k] = from[i]; });
  for (const Offset i : fixed_)
    load_[i] = 0;
  const double norm = std::sqrt(
      sum(compact, compact.node_range(), [r = load_.data()](Offset i) { return r[i] * r[i]; }));
  if (!std::isfinite(norm))
    throw ConvergenceError("the residual of the implicit equations is not finite");
  return norm;
}

// Without Dirichlet nodes the equations sum to the balance of mass. A constant added to the
// correction makes that sum hold to rounding, though the solver stopped at its tolerance.
void Newton::balance() {
  jacobian_.multiply(correction_.data(), product_.data());
  const Block &compact = jacobian_.lattice();
  const double defect =
      sum(compact, compact.node_range(),
          [a = load_.data(), b = product_.data()](Offset i) { return a[i] - b[i]; });
  const Array ones(load_.size(), 1);
  jacobian_.multiply(ones.data(), product_.data());
  const double shift = defect / sum(compact, compact.node_range(), entries(product_));
  // A source may cancel the mass term in that sum; then there is no balance to keep.
  if (std::abs(shift) <=
      100 * inexact_tolerance * largest_magnitude(jacobian_.lattice(), correction_))
    for (double &value : correction_)
      value += shift;
}

double Newton::correct(Array &u, bool new_matrix, double tolerance, double damping) {
  if (new_matrix) {
    jacobian_.decouple(fixed_);
    solver_->matrix_changed();
  }
  const int iterations = solver_->solve(load_, correction_, tolerance);
  statistics_ = {solver_->name(), statistics_.solves + 1, statistics_.iterations + iterations,
                 std::max(statistics_.most_iterations, iterations)};
  if (floats_)
    balance();
  for (const Offset i : fixed_)
    correction_[i] = 0;

  const Block &compact = jacobian_.lattice();
  for_each(layout_, compact, layout_.node_range(),
           [damping, u = u.data(), change = correction_.data()](Offset i, Offset k) {
             u[i] -= damping * change[k];
           });
  return largest_magnitude(compact, correction_);
}

void Newton::solve(Array &u, Linearity linearity, FunctionRef<void(const Assembly &)> assemble) {
  double first = 0;
  double previous = 0;
  for (int iteration = 0; iteration < max_stage_iterations; ++iteration) {
    // The Jacobian of a good guess serves the next iteration too.
    const bool new_matrix = linearity != Linearity::unchanged && iteration != 1;
    assemble({residual_, new_matrix ? &jacobian_ : nullptr, iteration});
    take_residual();
    const double size = correct(
        u, new_matrix, linearity == Linearity::nonlinear ? inexact_tolerance : step_tolerance);
    if (linearity != Linearity::nonlinear || size <= rounding * largest_magnitude(layout_, u))
      return;
    if (iteration == 0)
      first = size;
    else if (size < previous && size * size / (previous - size) <= stage_accuracy * first)
      return; // the rest of a geometric series with the present ratio
    else if (!(size <= 2 * first))
      break;
    previous = size;
  }
  throw ConvergenceError("Newton's method did not converge");
}

void Newton::solve_steady(Array &u, Linearity linearity,
                          FunctionRef<void(const Assembly &)> assemble) {
  const auto residual_norm = [&] {
    assemble({residual_, &jacobian_, 0});
    return take_residual();
  };
  const double first_norm = residual_norm();
  if (linearity != Linearity::nonlinear) {
    correct(u, true, steady_tolerance);
    return;
  }

  double norm = first_norm;
  double damping = 1;
  double previous = std::numeric_limits<double>::infinity();
  try {
    for (int iteration = 0; iteration < max_steady_iterations; ++iteration) {
      const Array before = u;
      const double size = correct(u, true, inexact_tolerance, damping);
      if (size <=
          steady_accuracy * spread(layout_, u) + 100 * rounding * largest_magnitude(layout_, u))
        return;
      // With a Jacobian that leaves out an upwind scheme's limiter, full steps can cycle.
      if (size > stagnation * previous)
        damping = std::max(least_damping, stagnation * damping);
      previous = size;

      const double allowed = tolerated_growth * norm;
      for (int halvings = 0; (norm = residual_norm()) > allowed; ++halvings) {
        if (halvings == most_halvings)
          throw ConvergenceError("the residual grows");
        std::transform(u.begin(), u.end(), before.begin(), u.begin(),
                       [](double a, double b) { return 0.5 * (a + b); });
      }
      if (norm <= steady_tolerance * first_norm)
        return; // where the solution is ill-conditioned, as a viscous shock's position is
    }
  } catch (const NumericalError &error) {
    throw ConvergenceError(
        error.what()); // an iterate may be anything; only the guess must be valid
  }
  throw ConvergenceError("Newton's method did not converge");
}

// A steady solve with levels starts its solver anew on each mesh, so that needs no keeping.
void Newton::keep(Archive &archive) {
  bool is_kept = !has_levels_;
  archive(statistics_, is_kept);
  archive.section(Archive::Keeper::each_rank, [&] {
    if (!is_kept)
      return;
    archive(jacobian_.values);
    solver_->keep(archive);
  });
}

} // namespace kinemesh::internal
