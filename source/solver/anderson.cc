#include <kinemesh/grid/loops.h>
#include <kinemesh/solver/anderson.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// A difference of which less than this part is new would only add noise.
constexpr double least_novelty = 1e-4;

} // namespace

void Anderson::extend(const Array &next, const Array &residual) {
  const auto less = [](Array minuend, const Array &subtrahend) {
    add(minuend, -1, subtrahend);
    return minuend;
  };
  Array move = less(next, last_next_);
  Array novel = less(residual, last_residual_);
  const double whole = std::sqrt(inner_(novel, novel));
  if (q_.empty() && whole > 0)
    best_damping_ = damping_ - inner_(move, novel) / (whole * whole);

  Array column(q_.size());
  for (std::size_t k = 0; k < q_.size(); ++k) {
    column[k] = inner_(novel, q_[k]);
    add(novel, -column[k], q_[k]);
    shares_[k] += column[k];
  }
  double size = std::sqrt(inner_(novel, novel));
  if (size <= least_novelty * whole) { // the old ones span everything, and r is not quite linear
    q_ = r_ = moves_ = {};
    column = shares_ = {};
    novel = less(residual, last_residual_);
    size = whole;
  }
  if (!(size > 0))
    return;
  for_all(novel, [scale = 1 / size, v = novel.data()](Offset i) { v[i] *= scale; });
  column.push_back(size);
  shares_.push_back(inner_(residual, novel));
  q_.push_back(std::move(novel));
  r_.push_back(std::move(column));
  moves_.push_back(std::move(move));
}

void Anderson::update(Array &x, const Array &residual) {
  add(x, damping_, residual);
  if (!last_next_.empty())
    extend(x, residual);
  last_next_ = x;
  last_residual_ = residual;

  Array weights = shares_;
  for (std::size_t k = weights.size(); k-- > 0;) {
    weights[k] /= r_[k][k];
    for (std::size_t j = 0; j < k; ++j)
      weights[j] -= weights[k] * r_[k][j];
    add(x, -weights[k], moves_[k]);
  }
}

} // namespace kinemesh::internal
