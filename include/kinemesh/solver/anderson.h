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
  /// Takes in the differences from the last update.
  void extend(const Array &next, const Array &residual);

  double damping_;
  InnerProduct inner_;
  double best_damping_ = damping_;
  Array last_residual_;
  Array last_next_; ///< x + damping r

  // The differences of the residuals are Q R, with orthonormal columns of Q (Walker and Ni, SIAM J.
  // Numer. Anal. 49, 2011).
  std::vector<Array> q_;
  std::vector<Array> r_;     ///< by columns
  std::vector<Array> moves_; ///< the differences of x + damping r
  Array shares_;             ///< Q^T times the last residual
};

} // namespace kinemesh::internal
