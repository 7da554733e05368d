#include <kinemesh/base/error.h>
#include <kinemesh/scheme/banded_newton.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// An update may take this part of a cell's width. Undamped, the iteration fails as a shock forms.
constexpr double largest_shrinkage = 0.7;

/// A cell can need a dozen damped updates to shrink to the width of a shock.
constexpr int max_iterations = 40;

/// Relative to the scales: the last update of a converged iteration, and the increment for
/// difference quotients. The increment is large because a cell may span only a million rounding
/// errors of x.
constexpr double tolerance = 1e-7;
constexpr double increment = 1e-6;

/// Relative to |x|: the least scale of a position, which keeps both above its rounding error.
constexpr double least_scale = 1e-8;

/// The Jacobian is kept while each update is at most this part of the one before.
constexpr double good_contraction = 0.1;

} // namespace

BandedNewton::BandedNewton(const LineLayout &layout)
    : layout_(layout), jacobian_(layout.size(), layout.bandwidth), residual_(layout.size()),
      shifted_residual_(residual_) {}

double BandedNewton::safe_share(const Array &y, const Array &change) const {
  double share = 1;
  for (int cell = 0; cell < layout_.cells; ++cell) {
    const double loss = change[layout_.at(cell)] - change[layout_.at(cell + 1)];
    if (loss > 0)
      share = std::min(share,
                       largest_shrinkage * (y[layout_.at(cell + 1)] - y[layout_.at(cell)]) / loss);
  }
  return share;
}

void BandedNewton::update_scales(const Array &y) {
  const auto width = [&](int cell) {
    cell = std::clamp(cell, 0, layout_.cells - 1);
    return y[layout_.at(cell + 1)] - y[layout_.at(cell)];
  };
  for (int node = 0; node <= layout_.cells; ++node)
    scales_[layout_.at(node)] = std::max(std::min(width(node - 1), width(node)),
                                         least_scale * std::abs(y[layout_.at(node)]));
}

// Unknowns that are more than twice the bandwidth apart share no equation, so they are shifted
// together.
void BandedNewton::differentiate(const Array &y, Residual residual) {
  const Offset size = layout_.size();
  const int reach = layout_.bandwidth;
  jacobian_.clear();
  for (int first = 0; first <= 2 * reach; ++first) {
    shifted_ = y;
    for (Offset column = first; column < size; column += 2 * reach + 1)
      shifted_[column] += increment * scales_[column];
    residual(shifted_, shifted_residual_);
    for (Offset column = first; column < size; column += 2 * reach + 1) {
      const double per_shift = 1 / (shifted_[column] - y[column]);
      for (Offset row = std::max<Offset>(0, column - reach);
           row <= std::min(size - 1, column + reach); ++row)
        jacobian_(row, column) = per_shift * (shifted_residual_[row] - residual_[row]);
    }
  }
  jacobian_.factor();
}

void BandedNewton::solve(Array &y, const Array &scales, Residual residual) {
  scales_ = scales;
  bool fresh_jacobian = true;
  double previous = 0;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    update_scales(y);
    residual(y, residual_);
    if (fresh_jacobian)
      differentiate(y, residual);
    Array &change = residual_;
    jacobian_.solve(change);
    double size = 0;
    for (std::size_t i = 0; i < y.size(); ++i) {
      change[i] = -change[i];
      size = std::isfinite(change[i]) ? std::max(size, std::abs(change[i]) / scales_[i]) : INFINITY;
    }
    if (std::isinf(size))
      break;

    const double share = safe_share(y, change);
    for (std::size_t i = 0; i < y.size(); ++i)
      y[i] += share * change[i];
    if (size <= tolerance)
      return;
    fresh_jacobian = share < 1 || size > good_contraction * (iteration == 0 ? 1 : previous);
    previous = size;
  }
  throw ConvergenceError("Newton's method did not converge");
}

} // namespace kinemesh::internal
