#pragma once

#include "projection.h"
#include "walls.h"

namespace kinemesh::internal {

/// Solves the equations of a stage by repeating a projection step on their residual, with
/// Anderson's acceleration. That needs no Jacobian, and converges from rest where Newton's method
/// does not.
class FlowSolver {
public:
  FlowSolver(const Scheme::Context &context, FlowForm &form);

  enum class Accuracy { rough, full };

  /// From the guess in `y`. Throws a ConvergenceError.
  void solve(const FlowStage &stage, FlowForm::Terms terms, Array &y,
             Accuracy accuracy = Accuracy::full);

  /// The velocity's rate of change without the pressure, where it is not given.
  void acceleration(const FlowStage &stage, const Array &y, Array &rate);

  /// The largest imbalance of any cell after the last solve, relative to the fastest flow across
  /// it.
  double divergence() const { return divergence_; }

  /// The stages of a step share a preconditioner; this starts another step.
  void forget() { held_inertia_ = 0; }

  void keep(Archive &archive) { archive("statistics", statistics_); }

  const SolverStatistics &statistics() const { return statistics_; }
  const Projection &projection() const { return projection_; }
  Projection &projection() { return projection_; }

private:
  double largest_speed(const Array &y) const;
  void weigh_rows(double inertia, double speed);

  /// Weighted so that each row is a velocity.
  void residual(const Array &y, Array &result);
  bool has_converged() const;

  /// Up to `length` accelerated iterations with one preconditioner. Returns how many it took.
  int cycle(int length, Array &y);
  void iterate(const FlowStage &stage, FlowForm::Terms terms, Array &y);
  void prefer_rest(Array &y);
  void remove_mean_pressure(Array &y) const;

  FlowForm &form_;
  const FlowLayout &layout_;
  double viscosity_;
  bool is_closed_;
  double length_;
  std::optional<double> given_tolerance_;
  double tolerance_ = 0;
  FlowWalls walls_;
  Projection projection_;
  Array weights_;
  Array residual_;
  double speed_ = 0; ///< typical of the flow or its data
  double divergence_ = 0;

  double held_inertia_ = 0; ///< of the preconditioner
  FlowForm::Terms held_terms_ = FlowForm::Terms::all;
  SolverStatistics statistics_;
};

} // namespace kinemesh::internal
