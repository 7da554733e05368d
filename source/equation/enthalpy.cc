#include <kinemesh/base/error.h>
#include <kinemesh/equation/enthalpy.h>
#include <kinemesh/formula/data_table.h>
#include <kinemesh/formula/operations.h>
#include <kinemesh/formula/parts.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// The panels start as the octaves from 2^-60 to 2^60, which serves any units.
constexpr int octaves = 60;

/// For each side of the origin. It suffices for a table of ten thousand rows; the integral of an
/// endless oscillation ends where it is used up.
constexpr int most_tests = 1'000'000;

constexpr std::size_t most_products = 16;

/// On a panel that the enclosures call smooth, its error is below 1e-10.
const std::vector<GaussPoint> &panel_rule() {
  static const std::vector<GaussPoint> rule = gauss_rule(8);
  return rule;
}

/// m(x) and g(u).
using Factors = std::array<Formula, 2>;
using Sum = std::vector<Factors>;

Sum multiplied(const Sum &first, const Sum &second) {
  Sum product;
  for (const Factors &a : first)
    for (const Factors &b : second)
      product.push_back({a[0] * b[0], a[1] * b[1]});
  return product;
}

/// A formula as a sum of products; empty if its form does not show one.
Sum separated(const Formula &formula) {
  if (!formula.depends_on(Variable::u))
    return {{formula, 1}};
  if (!formula.depends_on_position())
    return {{1, formula}};
  const std::string_view name = formula.operation() != nullptr ? formula.operation()->name : "";
  const std::vector<Formula> &arguments = formula.arguments();
  if (name != "+" && name != "-" && name != "*" && name != "/" && name != "if")
    return {};
  Sum a = separated(arguments[arguments.size() - 2]);
  Sum b = separated(arguments.back());
  if (a.empty() || b.empty() || a.size() * b.size() > most_products)
    return {};
  if (name == "*")
    return multiplied(a, b);
  if (name == "/")
    return b.size() == 1 ? multiplied(a, {{1 / b[0][0], 1 / b[0][1]}}) : Sum();
  if (name == "-")
    b = multiplied(b, {{-1, 1}});
  if (name == "if") {
    const Formula &test = arguments.front();
    const int k = test.depends_on(Variable::u) ? 1 : 0;
    if (k == 1 && test.depends_on_position())
      return {};
    for (Factors &term : a)
      term[k] = Formula::call("if", {test, term[k], 0});
    for (Factors &term : b)
      term[k] = Formula::call("if", {test, 0, term[k]});
  }
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

/// It sees every row of a table.
Encloser roughness_of(const Formula &formula) {
  std::vector<Formula> parts = table_rows(formula);
  parts.push_back(formula);
  return Encloser(parts);
}

/// The ends of the smooth panels from one value of u to another, without the first.
Array panel_ends(const Encloser &roughness, Region region, double from, double to, int &tests) {
  const auto on_part = [&](Interval part) {
    region.u() =
        Interval::between(std::lerp(from, to, part.lower), std::lerp(from, to, part.upper));
    return roughness(region);
  };
  Cuts cuts(on_part, tests);
  tests = cuts.tests_left;
  cuts.places.push_back(1);
  for (double &place : cuts.places)
    place = std::lerp(from, to, place);
  return cuts.places;
}

double integral(const Evaluator &integrand, const Point &x, double from, double to) {
  constexpr std::size_t count = 8;
  std::array<std::array<double, count>, max_dimension + 2> columns{};
  auto &[xs, ys, zs, u, values] = columns;
  for (std::size_t q = 0; q < count; ++q) {
    std::tie(xs[q], ys[q], zs[q]) = std::tuple_cat(x);
    u[q] = from + panel_rule()[q].position * (to - from);
  }
  integrand.evaluate({{xs.data(), ys.data(), zs.data()}, 0, u.data()}, count,
                     std::array{values.data()});
  double total = 0;
  for (std::size_t q = 0; q < count; ++q)
    total += panel_rule()[q].weight * values[q];
  return total * (to - from);
}

} // namespace

Enthalpy::Antiderivative::Antiderivative(const Formula &integrand, double origin)
    : integrand_({integrand}), constant_(integrand.constant()),
      origin_(origin), knots_{origin}, totals_{0} {
  if (constant_)
    return;
  const Encloser roughness = roughness_of(integrand);
  const Encloser whole({integrand});
  extend(roughness, origin, -1);
  std::ranges::reverse(knots_);
  std::ranges::reverse(totals_);
  extend(roughness, origin, 1);

  // Far from a peak its formula would underflow, which is slow.
  levels_.assign(knots_.size(), NAN);
  for (std::size_t k = 1; k < knots_.size(); ++k) {
    Region panel;
    panel.u() = {knots_[k - 1], knots_[k]};
    if (const Interval range = whole(panel).range; range.width() == 0)
      levels_[k] = range.lower;
  }
}

void Enthalpy::Antiderivative::extend(const Encloser &roughness, double origin, double sense) {
  int tests = most_tests;
  for (int k = -octaves; k <= octaves && std::isfinite(totals_.back()); ++k) {
    const double end = origin + sense * std::ldexp(1, k);
    const Array ends =
        end == knots_.back() ? Array() : panel_ends(roughness, {}, knots_.back(), end, tests);
    if (tests < 0)
      return;
    for (const double next : ends) {
      totals_.push_back(totals_.back() + integral(integrand_, {}, knots_.back(), next));
      knots_.push_back(next);
    }
  }
}

// Each value counts from the end of its panel that is nearer to the origin, where the total is
// known even if the integrand ends within the panel.
void Enthalpy::Antiderivative::evaluate(std::span<const double> u, Values &result) const {
  const std::size_t count = u.size();
  result.enthalpy.resize(count);
  result.capacity.assign(count, constant_.value_or(0));
  if (constant_) {
    std::ranges::transform(u, result.enthalpy.begin(),
                           [&](double value) { return *constant_ * (value - origin_); });
    return;
  }
  const std::vector<GaussPoint> &rule = panel_rule();
  const std::size_t row = rule.size() + 1;
  points_.clear();
  open_.clear();
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t after = std::ranges::upper_bound(knots_, u[i]) - knots_.begin();
    if (after == 0 || after == knots_.size()) {
      result.enthalpy[i] = NAN;
      continue;
    }
    const std::size_t knot = u[i] < origin_ ? after : after - 1;
    const double span = u[i] - knots_[knot];
    const bool is_level = !std::isnan(levels_[after]);
    result.enthalpy[i] = totals_[knot] + (is_level ? levels_[after] * span : 0);
    result.capacity[i] = is_level ? levels_[after] : span;
    if (is_level)
      continue;
    open_.push_back(i);
    for (const GaussPoint &q : rule)
      points_.push_back(knots_[knot] + q.position * span);
    points_.push_back(u[i]);
  }
  values_.resize(points_.size());
  integrand_.evaluate({.u = points_.data()}, std::ssize(points_), std::array{values_.data()});
  for (std::size_t k = 0; k < open_.size(); ++k) {
    double mean = 0;
    for (std::size_t q = 0; q < rule.size(); ++q)
      mean += rule[q].weight * values_[k * row + q];
    result.enthalpy[open_[k]] +=
        mean * std::exchange(result.capacity[open_[k]], values_[k * row + rule.size()]);
  }
}

Enthalpy::Enthalpy(const Equation &equation)
    : capacity_(equation.scalar().capacity), dimension_(equation.dimension),
      values_({capacity_.formula}), whole_({capacity_.formula}),
      layers_(spatial_parts(capacity_.formula)) {
  const Box &box = equation.domain.box();
  const Point middle =
      equation.domain.image((0.5 * (Vec<3>{box.lower} + Vec<3>{box.upper})).components);
  if (!is_linear()) {
    const double start =
        internal::evaluate(equation.scalar().initial.formula, middle, equation.start_time);
    if (!std::isfinite(internal::evaluate(capacity_.formula, middle) +
                       integrate_at(middle, start)[0]))
      origin_ = start;
  }
  for (const auto &[factor, of_u] : separated(capacity_.formula))
    products_.push_back({Evaluator({factor}), {of_u, origin_}});
}

bool Enthalpy::varies_much(const Region &region) const {
  const Interval range = whole_(region).range;
  return range.upper > 2 * range.lower;
}

std::array<double, 2> Enthalpy::integrate_at(const Point &x, double u) const {
  Region region;
  for (int d = 0; d < max_dimension; ++d)
    region.axes[d] = {x[d], x[d]};
  int tests = most_tests / octaves;
  double total = 0;
  double from = origin_;
  for (const double to : panel_ends(whole_, region, origin_, u, tests))
    total += integral(values_, x, std::exchange(from, to), to);
  double capacity = 0;
  values_.evaluate({{x.data(), &x[1], &x[2]}, 0, &u}, 1, std::array{&capacity});
  return {total, capacity};
}

void Enthalpy::combine(const VectorArray &x, std::span<const double> u, std::size_t per_point,
                       Values &result) const {
  const std::size_t points = x[0].size();
  const auto place = [&](std::size_t k) {
    Point point{};
    for (int d = 0; d < dimension_; ++d)
      point[d] = x[d][k / per_point];
    return point;
  };
  result.enthalpy.assign(points * per_point, 0);
  result.capacity.assign(points * per_point, 0);
  factors_.resize(points);
  const bool shares_values = per_point == u.size();
  for (const Product &product : products_) {
    if (points > 0)
      product.factor.evaluate(arguments_at(x, 0, 0), std::ssize(factors_),
                              std::array{factors_.data()});
    product.of_u.evaluate(u, of_u_);
    for (std::size_t point = 0; point < points; ++point)
      for (std::size_t j = 0; j < per_point && factors_[point] != 0; ++j) {
        result.enthalpy[point * per_point + j] +=
            factors_[point] * of_u_.enthalpy[shares_values ? j : point];
        result.capacity[point * per_point + j] +=
            factors_[point] * of_u_.capacity[shares_values ? j : point];
      }
  }
  for (std::size_t k = 0; k < result.enthalpy.size(); ++k) {
    if (products_.empty())
      std::tie(result.enthalpy[k], result.capacity[k]) =
          std::tuple_cat(integrate_at(place(k), u[k % u.size()]));
    if (!std::isfinite(result.enthalpy[k] + result.capacity[k]))
      throw NumericalError(fmt::format("{} has no finite integral from u = {:.6g} to {:.6g} at {}",
                                       capacity_.name, origin_, u[k % u.size()],
                                       describe(place(k), dimension_)));
  }
}

void Enthalpy::evaluate(const VectorArray &x, std::span<const double> u, Values &result) const {
  KINEMESH_ASSERT(x[0].size() == u.size());
  combine(x, u, 1, result);
}

void Enthalpy::tabulate(const VectorArray &x, std::span<const double> u, Values &result) const {
  combine(x, u, u.size(), result);
}

} // namespace kinemesh::internal
