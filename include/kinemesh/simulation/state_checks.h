#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/grid/field.h>

namespace kinemesh::internal {

/// Throws a NumericalError if a solution is not finite, or if the equation is ill-posed at it.
class StateChecks {
public:
  StateChecks(const Equation &equation, const Block &block);

  void check(const Solution &solution);
  void keep(Archive &archive) { archive("highest", highest_); }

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
