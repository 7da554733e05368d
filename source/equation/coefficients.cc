#include <kinemesh/base/error.h>
#include <kinemesh/equation/coefficients.h>
#include <kinemesh/grid/loops.h>

#include <boost/container/small_vector.hpp>
#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr double largest_finite = std::numeric_limits<double>::max();

std::vector<Formula> formulas_of(const std::vector<Coefficient> &coefficients) {
  std::vector<Formula> formulas(coefficients.size());
  for (std::size_t k = 0; k < coefficients.size(); ++k)
    formulas[k] = coefficients[k].formula;
  return formulas;
}

KINEMESH_SIMD bool all_finite(const double *values, Offset count) {
  Offset finite = 0;
  for (Offset i = 0; i < count; ++i)
    finite += std::abs(values[i]) <= largest_finite ? 1 : 0;
  return finite == count;
}

} // namespace

Coefficient Coefficient::slope() const {
  const Formula derivative = formula.derivative(Variable::u);
  if (derivative.depends_on(Variable::u) && derivative.depends_only_on(Variable::u) &&
      derivative.is_affine_in(Variable::u))
    return {name, derivative};
  const Formula finite = Formula::call("<=", {Formula::call("abs", {derivative}), largest_finite});
  return {name, Formula::call("if", {finite, derivative, 0})};
}

std::vector<Coefficient> named(const std::string &name, const std::vector<Formula> &formulas) {
  std::vector<Coefficient> components(formulas.size());
  for (std::size_t k = 0; k < formulas.size(); ++k)
    components[k] = {name, formulas[k]};
  return components;
}

bool all_zero(const std::vector<Coefficient> &coefficients) {
  return std::ranges::all_of(coefficients, &Coefficient::is_zero);
}

bool any_depends_on(const std::vector<Coefficient> &coefficients, Variable variable) {
  return std::ranges::any_of(coefficients,
                             [&](const Coefficient &c) { return c.depends_on(variable); });
}

CoefficientEvaluator::CoefficientEvaluator(std::vector<Coefficient> coefficients, int dimension)
    : coefficients_(std::move(coefficients)), dimension_(dimension),
      evaluator_(formulas_of(coefficients_)) {}

void CoefficientEvaluator::evaluate(const Arguments &arguments, Offset count,
                                    std::span<double *const> results) const {
  KINEMESH_ASSERT(results.size() >= coefficients_.size());
  evaluator_.evaluate(arguments, count, results);
  for (std::size_t k = 0; k < coefficients_.size(); ++k) {
    if (all_finite(results[k], count))
      continue;
    const Offset i = std::find_if(results[k], results[k] + count,
                                  [](double value) { return !std::isfinite(value); }) -
                     results[k];
    Point point{};
    for (int d = 0; d < dimension_; ++d)
      point[d] = arguments.x[d][i];
    throw NumericalError(fmt::format(
        "{} is {} at {}, t = {:.6g}{}", coefficients_[k].name,
        std::isnan(results[k][i]) ? "NaN" : "infinite", describe(point, dimension_), arguments.t,
        coefficients_[k].depends_on(Variable::u) ? fmt::format(", u = {:.6g}", arguments.u[i])
                                                 : ""));
  }
}

void CoefficientEvaluator::evaluate(const Mesh &mesh, const Range &range, double time,
                                    const double *u, std::span<double *const> results) const {
  for_each_row(mesh.block, range, [&](Offset first, Offset length) {
    boost::container::small_vector<double *, 16> row(coefficients_.size());
    for (std::size_t k = 0; k < coefficients_.size(); ++k)
      row[k] = results[k] + first;
    evaluate(arguments_at(mesh.x, first, time, u == nullptr ? u : u + first), length,
             {row.data(), row.size()});
  });
}

Arguments arguments_at(const VectorArray &x, Offset first, double time, const double *u) {
  Arguments arguments{.t = time, .u = u};
  for (int d = 0; d < max_dimension && !x[d].empty(); ++d)
    arguments.x[d] = &x[d][first];
  return arguments;
}

std::array<double *, max_dimension> pointers(VectorArray &arrays) {
  return {arrays[0].data(), arrays[1].data(), arrays[2].data()};
}

} // namespace kinemesh::internal
