#pragma once

#include <kinemesh/grid/block.h>

#include <functional>

namespace kinemesh::internal {

/// Anderson's acceleration of the iteration x <- x + damping r(x). It combines all iterates so far
/// to make the residual least, which for a linear r is GMRES.
class Anderson {
public:
  using InnerProduct = std::function<double(const Array &, const Array &)>;

  Anderson(double damping, InnerProduct inner) : damping_(damping), inner_(std::move(inner)) {}

  /// Replaces x, whose residual this is, by the next iterate.
  void update(Array &x, const Array &residual);

  /// The damping that would have suited the first update best.
  double best_damping() const { return best_damping_; }

private:
  struct Pair {
    Array x;
    Array residual;
  };

  double damping_;
  InnerProduct inner_;
  double best_damping_ = damping_;
  Pair previous_;
  std::vector<Pair> differences_; ///< combined so that their residuals are orthonormal
};

} // namespace kinemesh::internal
