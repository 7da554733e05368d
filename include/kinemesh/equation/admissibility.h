#pragma once

#include <kinemesh/equation/equation.h>

namespace kinemesh::internal {

/// Checks that the capacity is positive, and a tensor symmetric and positive semi-definite.
class Admissibility {
public:
  explicit Admissibility(const Equation &equation);

  /// Whether the answer can change during a run.
  bool varies() const { return varies_; }

  /// At the nodes, whose layout `u` has. Throws a NumericalError that begins with the key.
  void check(const Mesh &mesh, const Array &u, double time) const;

  /// On a sample of the domain, for the initial value.
  void refuse_at_start(const Settings &settings) const;

private:
  void check_capacity(const Mesh &mesh, const Array &u, double time) const;
  void check_tensor(const Mesh &mesh, const Array &u, double time) const;

  const Equation &equation_;
  CoefficientEvaluator capacity_;
  CoefficientEvaluator tensor_;
  bool varies_;
};

} // namespace kinemesh::internal
