#pragma once

#include <kinemesh/equation/coefficients.h>

namespace kinemesh::internal {

/// A coefficient of a problem in one dimension, on lists of points.
class LineFunction {
public:
  explicit LineFunction(const Coefficient &coefficient)
      : evaluator_({coefficient}, 1), constant_(coefficient.formula.constant()) {}

  /// The values stay valid until the next call on lists.
  const Array &operator()(const Array &x, double time, const Array &u) {
    values_.resize(x.size(), constant_.value_or(0));
    if (!constant_)
      evaluator_.evaluate({{x.data()}, time, u.data()}, std::ssize(x), std::array{values_.data()});
    return values_;
  }

  double operator()(double x, double time, double u) const {
    double value = constant_.value_or(0);
    if (!constant_)
      evaluator_.evaluate({{&x}, time, &u}, 1, std::array{&value});
    return value;
  }

private:
  CoefficientEvaluator evaluator_;
  std::optional<double> constant_;
  Array values_;
};

} // namespace kinemesh::internal
