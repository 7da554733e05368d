#pragma once

#include <kinemesh/time/operator.h>
#include <kinemesh/time/step.h>
#include <kinemesh/time/tableau.h>

namespace kinemesh::internal {

/// Takes steps of any explicit, diagonally implicit or IMEX method. It owns only scratch space.
class RungeKutta {
public:
  /// What an attempt leaves behind for an estimate of its error.
  enum class Estimate { none, first_stage, embedded };

  explicit RungeKutta(Estimate estimate) : estimate_(estimate) {}

  /// `end` has the size of `start`, of which only the halo may change.
  void attempt(const Tableau &method, Operator &space, const Step &step, Array &start, Array &end);

  /// The result of the first row, which is a step of Euler's method.
  Array &first_stage() { return values_.front(); }

  /// The last stage, with the method's estimate of the error in C added to what it knows. Solving
  /// that filters out the stiff components, which the estimate itself does not damp.
  Stage disturbed_stage();

  /// For a method with an explicit first stage. It combines the stages' values, which stiff terms
  /// cannot
  /// inflate, so it needs no filter.
  Array &embedded_error(const Tableau &method, const Array &start, const Array &end);

private:
  void explicit_step(const Tableau &method, Operator &space, Array &start, Array &end);
  void implicit_step(const Tableau &method, Operator &space, const Step &step, Array &start,
                     Array &end);
  Stage make_stage(const Tableau &method, const Step &step, int row, const Array &start);
  void pass_on(const Tableau &method, int row);
  void follow_motion(const Tableau &method, int row, int dimension);

  Estimate estimate_;
  Stage stage_{};
  std::vector<Array> values_; ///< y of each row, as far as it is needed again
  std::vector<Array> known_;  ///< for each row, C_0 plus the terms that have been found so far
  std::vector<EarlierValue> earlier_;

  Array error_;
  Array scratch_;
};

/// For a steady kind of step: solves from the guess in `start`.
void solve_steady_step(Operator &space, const Step &step, const Array &start, Array &end);

} // namespace kinemesh::internal
