#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/problem/problem.h>

namespace kinemesh::internal {

/// Throws a NumericalError if a solution is not finite, or if the equation is ill-posed at it.
class StateChecks {
public:
  StateChecks(const Problem &problem, const Block &block);

  void check(const Mesh &mesh, const Field &u, double time);

  /// "|u| is largest, 3e+12, at x = 0.5".
  static std::string describe_peak(const Mesh &mesh, const Field &u);

private:
  std::optional<CoefficientEvaluator> diffusivity_; ///< none if it is a constant
  std::string diffusivity_name_;
  Array u_;
  Array values_;
};

} // namespace kinemesh::internal
