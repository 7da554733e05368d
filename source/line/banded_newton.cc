
#include <kinemesh/grid/loops.h>
#include <kinemesh/line/banded_newton.h>

namespace kinemesh::internal {
namespace {

/// An update may take this part of a cell's width. Undamped, the iteration fails as a shock forms.
constexpr double largest_shrinkage = 0.7;

/// A cell can need a dozen damped updates to shrink to the width of a shock. Mass is conserved no
/// better than the tolerance.
constexpr NewtonRules rules{.most_iterations = 40, .tolerance = 1e-7, .contraction = 0.2};

/// Relative to the scales: the increment for difference quotients. It is large because a cell may
/// span only a million rounding errors of x.
constexpr double increment = 1e-6;

/// Relative to |x|: the least scale of a position, which keeps both above its rounding error.
constexpr double least_scale = 1e-8;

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

const Array &BandedNewton::correction(const Array &y, Residual residual) {
  residual(y, residual_);
  return solve_for_update();
}

const Array &BandedNewton::solve_for_update() {
  jacobian_.solve(residual_);
  std::ranges::transform(residual_, residual_.begin(), std::negate());
  return residual_;
}

// A shock may shift by many of its own cells without changing the equations much. So positions
// count by what they do to the cells' widths, and else only against the whole length.
double BandedNewton::size_of(const Array &y, const Array &change) const {
  const double per_length = 1 / (y[layout_.at(layout_.cells)] - y.front());
  double size = 0;
  double sum = 0; // to notice a NaN
  for (int node = 0; node <= layout_.cells; ++node) {
    const Offset i = layout_.at(node);
    const Offset next = layout_.at(std::min(node + 1, layout_.cells));
    double own = greater(std::abs(change[i]) * per_length,
                         std::abs(change[next] - change[i]) / greater(y[next] - y[i], scales_[i]));
    sum += change[i];
    for (int slot = 1; slot < layout_.per_node; ++slot) {
      own = greater(own, std::abs(change[i + slot]) / scales_[i + slot]);
      sum += change[i + slot];
    }
    size = greater(size, own);
  }
  return std::isfinite(sum) ? size : NAN;
}

void BandedNewton::solve(Array &y, const Array &scales, Residual residual, Jacobian first) {
  KINEMESH_ASSERT(std::ssize(y) == layout_.size() && scales.size() == y.size());
  scales_ = scales;
  const auto evaluate = [&](Jacobian jacobian, int iteration) {
    residual(y, residual_);
    if (jacobian == Jacobian::fresh || iteration == 0)
      update_scales(y);
    if (jacobian == Jacobian::fresh)
      differentiate(y, residual);
    return 0.0; // the rules ask for no norm
  };
  solve_by_newton(y, rules, first, evaluate, [&] {
    const Array &change = solve_for_update();
    const NewtonUpdate update{size_of(y, change), 1, safe_share(y, change)};
    add(y, update.damping, change);
    return update;
  });
}

} // namespace kinemesh::internal
