#pragma once

#include <kinemesh/equation/equation.h>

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

/// A problem in one dimension as u_t + F_x = (D u_x)_x + S. The velocity term b u_x has been split
/// into (b u)_x, which is part of F, and -b_x u, which is part of S.
struct LineTerms {
  struct End {
    BoundaryKind kind;
    int outward;
    LineFunction data;
  };

  explicit LineTerms(const Equation &equation);

  /// F - D u_x through an end that is at rest and has no Dirichlet data.
  double wall_flux(const End &end, double x, double time, double u) const {
    return flux(x, time, u) - end.outward * diffusivity(x, time, u) * end.data(x, time, u);
  }

  LineFunction flux;
  LineFunction speed; ///< dF/du
  LineFunction diffusivity;
  LineFunction source;
  LineFunction initial;
  std::array<End, 2> ends;
};

} // namespace kinemesh::internal
