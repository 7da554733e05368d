#include <kinemesh/equation/subcell_source.h>
#include <kinemesh/formula/parts.h>

#include <numeric>

namespace kinemesh::internal {

SubcellSource::SubcellSource(const Coefficient &term, int dimension)
    : roughness_(spatial_parts(term.formula)), term_({term, term.slope()}, dimension) {}

SubcellSource::Weights
SubcellSource::weigh(const CellShape &shape, double time, int test_count,
                     FunctionRef<double(int, const Point &)> test_function) const {
  SubcellRule rule(roughness_, shape, time);
  Weights weights{std::move(rule.x), std::vector(test_count, rule.weights), Array(test_count)};
  for (int test = 0; test < test_count; ++test)
    for (std::size_t k = 0; k < rule.local.size(); ++k)
      weights.totals[test] += weights.by_test[test][k] *= test_function(test, rule.local[k]);
  return weights;
}

void SubcellSource::integrate(const Weights &weights, double time, std::span<const double> u,
                              std::span<double> values, std::span<double> slopes) const {
  Array argument(weights.x[0].size());
  Array value = argument;
  Array slope = argument;
  for (std::size_t test = 0; test < weights.by_test.size(); ++test) {
    if (test == 0 || term_.depends_on(Variable::u)) {
      std::ranges::fill(argument, u[test]);
      term_.evaluate(arguments_at(weights.x, 0, time, argument.data()), std::ssize(argument),
                     std::array{value.data(), slope.data()});
    }
    const Array &weight = weights.by_test[test];
    values[test] = std::inner_product(weight.begin(), weight.end(), value.begin(), 0.0);
    slopes[test] = std::inner_product(weight.begin(), weight.end(), slope.begin(), 0.0);
  }
}

} // namespace kinemesh::internal
