#pragma once

#include <kinemesh/formula/evaluator.h>

namespace kinemesh::internal {

/// A curve or a surface, as the zeros of a formula in the position.
class LevelSet {
public:
  struct Level {
    double value;
    Point gradient;
  };

  explicit LevelSet(const Formula &formula)
      : evaluator_({formula, formula.derivative(Variable::x), formula.derivative(Variable::y),
                    formula.derivative(Variable::z)}) {}

  Level at(const Point &point) const {
    Level result{};
    Point &g = result.gradient;
    evaluator_.evaluate({{point.data(), &point[1], &point[2]}}, 1,
                        std::array{&result.value, g.data(), &g[1], &g[2]});
    return result;
  }

private:
  Evaluator evaluator_;
};

} // namespace kinemesh::internal
