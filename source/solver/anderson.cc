#include <kinemesh/grid/loops.h>
#include <kinemesh/solver/anderson.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// A difference of which less than this part is new would only add noise.
constexpr double least_novelty = 1e-4;

} // namespace

void Anderson::update(Array &x, const Array &residual) {
  const auto add_pair = [](Pair &to, double factor, const Pair &from) {
    add(to.x, factor, from.x);
    add(to.residual, factor, from.residual);
  };
  const auto project = [&](Pair &pair) {
    for (const Pair &known : differences_)
      add_pair(pair, -inner_(pair.residual, known.residual), known);
  };

  Pair present{x, residual};
  if (!previous_.x.empty()) {
    Pair change = present;
    add_pair(change, -1, previous_);
    const double whole = std::sqrt(inner_(change.residual, change.residual));
    if (differences_.empty() && whole > 0)
      best_damping_ = -inner_(change.x, change.residual) / (whole * whole);
    Pair novel = change;
    project(novel);
    double size = std::sqrt(inner_(novel.residual, novel.residual));
    if (size <= least_novelty * whole) {
      differences_.clear(); // the old ones span everything, and r is not quite linear
      novel = change;
      size = whole;
    }
    if (size > 0)
      add_pair(differences_.emplace_back(Pair{Array(x.size()), Array(x.size())}), 1 / size, novel);
  }
  previous_ = present;
  project(present);
  x = present.x;
  add(x, damping_, present.residual);
}

} // namespace kinemesh::internal
