#pragma once

#include <kinemesh/equation/subcell_rule.h>

namespace kinemesh::internal {

/// Integrates a source, or the data on a wall, over the cells in which it is rough. Each test
/// function takes the term at its own value of u, so that the Jacobian keeps its pattern.
class SubcellSource {
public:
  /// A rule with the test functions in its weights.
  struct Weights {
    VectorArray x;
    std::vector<Array> by_test;
    Array totals; ///< the integral of each test function
  };

  SubcellSource(const Coefficient &term, int dimension);

  /// Of the parts that vary in space.
  const Encloser &roughness() const { return roughness_; }

  Weights weigh(const CellShape &shape, double time, int test_count,
                FunctionRef<double(int test, const Point &local)> test_function) const;

  /// For each test function, the integrals of the term and of its derivative by u against it.
  void integrate(const Weights &weights, double time, std::span<const double> u,
                 std::span<double> values, std::span<double> slopes) const;

private:
  Encloser roughness_;
  CoefficientEvaluator term_;
};

} // namespace kinemesh::internal
