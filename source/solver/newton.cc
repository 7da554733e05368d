#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/formula/evaluator.h>
#include <kinemesh/solver/newton.h>

namespace kinemesh::internal {

namespace {

/// A correction that leaves the range of some formula is halved up to so many times.
constexpr int most_retreats = 8;

void go_halfway_back(Array &y, const Array &before) {
  std::ranges::transform(y, before, y.begin(), [](double a, double b) { return (a + b) / 2; });
}

/// Returns whether it could stay at y. Without `before`, a shorter step in time is the cure.
bool evaluate_in_range(Array &y, const Array &before, Jacobian jacobian,
                       FunctionRef<void(Jacobian)> evaluate) {
  if (before.empty()) {
    evaluate(jacobian);
    return true;
  }
  for (int retreats = 0;; ++retreats) {
    try {
      ranks::together([&] { evaluate(retreats == 0 ? jacobian : Jacobian::fresh); });
      return retreats == 0;
    } catch (const NumericalError &) {
      if (retreats == most_retreats)
        throw;
      go_halfway_back(y, before);
    }
  }
}

} // namespace

void solve_by_newton(Array &y, const NewtonRules &rules, Jacobian first,
                     FunctionRef<double(Jacobian, int)> evaluate,
                     FunctionRef<NewtonUpdate()> correct) {
  const double first_norm = evaluate(first, 0);
  const double enough = rules.most_halvings > 0 ? rules.residual_reduction * first_norm : -1;
  double norm = first_norm;
  double first_size = 0;
  double previous = 0; // the size of the last correction, if it was taken whole
  Array before;
  for (int iteration = 1; iteration <= rules.most_iterations; ++iteration) {
    if (rules.most_halvings > 0)
      before = y;
    const auto [size, scale, damping] = correct();
    first_size = iteration == 1 ? size : first_size;
    if (!(size <= rules.divergence * first_size) && size != 0)
      break;
    // What remains is the rest of a geometric series with the present ratio.
    if (size <= rules.tolerance * scale ||
        (damping == 1 && size < previous &&
         size * size / (previous - size) <=
             std::max(rules.tolerance * scale, rules.reduction * first_size)))
      return;

    const bool contracts =
        damping == 1 && size <= rules.contraction * (previous > 0 ? previous : scale);
    const double allowed = before.empty() ? std::numeric_limits<double>::infinity() : 2 * norm;
    const Jacobian jacobian = contracts ? Jacobian::held : Jacobian::fresh;
    const auto evaluate_here = [&](Jacobian kind) { norm = evaluate(kind, iteration); };
    previous = evaluate_in_range(y, before, jacobian, evaluate_here) && damping == 1 ? size : 0;
    for (int halvings = 0; norm > allowed && halvings < rules.most_halvings; ++halvings) {
      go_halfway_back(y, before);
      norm = evaluate(Jacobian::fresh, iteration);
    }
    if (norm > allowed)
      throw ConvergenceError("the residual grows");
    if (norm <= enough)
      return;
  }
  throw ConvergenceError("Newton's method did not converge");
}

} // namespace kinemesh::internal
