#include <kinemesh/base/error.h>
#include <kinemesh/formula/evaluator.h>
#include <kinemesh/solver/newton.h>

namespace kinemesh::internal {

void solve_by_newton(Array &y, const NewtonRules &rules, Jacobian first,
                     FunctionRef<double(Jacobian, int)> evaluate,
                     FunctionRef<NewtonUpdate()> correct) {
  const double first_norm = evaluate(first, 0);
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
    previous = damping == 1 ? size : 0;
    const double allowed = 2 * norm;
    norm = evaluate(contracts ? Jacobian::held : Jacobian::fresh, iteration);
    for (int halvings = 0; rules.most_halvings > 0 && norm > allowed; ++halvings) {
      if (halvings == rules.most_halvings)
        throw ConvergenceError("the residual grows");
      std::ranges::transform(y, before, y.begin(), [](double a, double b) { return (a + b) / 2; });
      norm = evaluate(Jacobian::fresh, iteration);
    }
    if (rules.most_halvings > 0 && norm <= rules.residual_reduction * first_norm)
      return;
  }
  throw ConvergenceError("Newton's method did not converge");
}

} // namespace kinemesh::internal
