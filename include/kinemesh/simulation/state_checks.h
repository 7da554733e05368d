#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/problem/problem.h>

namespace kinemesh::internal {

/// Throws a NumericalError if a solution is not finite, or if the equation is ill-posed at it.
class StateChecks {
public:
  StateChecks(const Problem &problem, const Block &block);

  void check(const Mesh &mesh, const Field &u, double time);
  void keep(Archive &archive) { archive(highest_); }

private:
  std::optional<CoefficientEvaluator> diffusivity_; ///< none if it is a constant
  std::string diffusivity_name_;
  std::vector<CoefficientEvaluator> one_sided_terms_;
  std::optional<double> highest_; ///< of u, so far
  Array u_;
  Array values_;
};

double largest_magnitude(const Field &u);

/// "|u| is largest, 3e+12, at x = 0.5".
std::string describe_peak(const Mesh &mesh, const Field &u);

} // namespace kinemesh::internal
