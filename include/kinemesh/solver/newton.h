#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/grid/block.h>

#include <limits>

namespace kinemesh::internal {

/// Whether an iteration linearises anew, or goes on with the matrix that is there.
enum class Jacobian { fresh, held };

/// A correction that was applied to the iterate.
struct NewtonUpdate {
  double size;        ///< before damping, in the norm of the system
  double scale = 1;   ///< of the solution, in that norm
  double damping = 1; ///< the part of it that was taken
};

struct NewtonRules {
  int most_iterations;
  double tolerance;     ///< for the error that remains, relative to the scale
  double reduction = 0; ///< the same relative to the first correction; either suffices

  /// The Jacobian is held while each correction is at most this part of the one before, or at first
  /// of the scale.
  double contraction = 0;

  /// The iteration has failed once a correction is this many times the first.
  double divergence = std::numeric_limits<double>::infinity();

  /// For a poor guess: a correction is halved up to so many times while it doubles the residual.
  /// Then the iteration also ends when the residual has fallen by `residual_reduction`.
  int most_halvings = 0;
  double residual_reduction = 0;
};

/// Newton's method. `evaluate` finds the residual at y, with the Jacobian if that is to be fresh,
/// and returns its norm. `correct` solves for a correction and applies it. Throws a
/// ConvergenceError.
void solve_by_newton(Array &y, const NewtonRules &rules, Jacobian first,
                     FunctionRef<double(Jacobian, int iteration)> evaluate,
                     FunctionRef<NewtonUpdate()> correct);

} // namespace kinemesh::internal
