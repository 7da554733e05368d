#pragma once

#include <kinemesh/equation/admissibility.h>
#include <kinemesh/equation/equation.h>
#include <kinemesh/grid/field.h>

namespace kinemesh::internal {

/// Throws a NumericalError if a solution is not finite, or if the equation is ill-posed at it.
class StateChecks {
public:
  StateChecks(const Equation &equation, const Block &block);

  /// `found` is the range of its first field. Values beyond the bounds are the scheme's fault, and
  /// count as those.
  void check(const Solution &solution, const Interval &found, const Interval &bounds);

private:
  Admissibility admissibility_;
  std::optional<CoefficientEvaluator> diffusivity_; ///< none if it is a constant
  std::string diffusivity_name_;
  std::vector<CoefficientEvaluator> restricted_terms_;
  Array u_;
  Array values_;
};

double largest_magnitude(const Field &u);

/// The node nearest to the largest |u|.
std::string peak_place(const Mesh &mesh, const Field &u);

/// "|u| is largest, 3e+12, at x = 0.5".
std::string describe_peak(const Mesh &mesh, const Field &u);

} // namespace kinemesh::internal
