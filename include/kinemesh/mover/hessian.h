#pragma once

#include <kinemesh/formula/evaluator.h>
#include <kinemesh/grid/matrix.h>
#include <kinemesh/grid/mesh.h>

namespace kinemesh::internal {

/// Recovers the Hessian H of nodal values, and smooths its modulus |H|, which has the moduli of its
/// eigenvalues. That order bridges the inflection point in the middle of a front.
class Hessian {
public:
  /// Lengths count in units of `spacing` in each direction.
  Hessian(const Block &block, const Point &spacing, int smoothing);

  /// These write the Frobenius norm of |H|. The first saves time by smoothing only that norm.
  void find(const Mesh &mesh, const Array &u, Array &norm);
  void find(const Mesh &mesh, const Array &u, Array &norm, TensorArray &modulus);

  /// Of the last values: the typical size of their second differences along the grid lines, where
  /// those are large. At a jump it does not fall as the cells shrink.
  double roughness() const { return roughness_; }

private:
  void differentiate(const Mesh &mesh, const Array &u);
  void differentiate_unstructured(const Mesh &mesh, const Array &u);
  void find_norm(const TensorArray &tensor, Array &norm) const;

  Block block_;
  Point spacing_;
  int smoothing_;
  TensorArray hessian_;
  Array scratch_;
  double roughness_ = 0;
};

/// Replaces values by a power of them, in SIMD lanes.
class Power {
public:
  explicit Power(double exponent);
  void operator()(Array &values);

private:
  Evaluator evaluator_;
  Array results_;
};

} // namespace kinemesh::internal
