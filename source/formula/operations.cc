#include "vector_math.h"

#include <kinemesh/base/simd.h>
#include <kinemesh/formula/enclosure.h>
#include <kinemesh/formula/operations.h>

#include <boost/math/special_functions/expint.hpp>
#include <boost/math/special_functions/polygamma.hpp>

#include <algorithm>
#include <numbers>

namespace kinemesh::internal {
namespace {

template <int arity, typename Function>
void apply(const Operation::Operands &operands, std::ptrdiff_t count, double *result) {
  simd_for(0, count,
           [a = operands[0], b = operands[std::min(1, arity - 1)], c = operands[arity - 1],
            result](std::ptrdiff_t i) { result[i] = Function()(a[i], b[i], c[i]); });
}

template <typename... Arguments>
Formula of(std::string_view name, const Arguments &...arguments) {
  return Formula::call(name, {Formula(arguments)...});
}

/// Inlined into each SIMD version of its loop, Boost's series would take minutes to compile.
[[gnu::noinline]] double polygamma(double order, double x) {
  try {
    return boost::math::polygamma(static_cast<int>(order), x);
  } catch (const std::exception &) {
    return NAN; // at a pole
  }
}

[[gnu::noinline]] double expint(double x) {
  try {
    return boost::math::expint(
        x, boost::math::policies::make_policy(boost::math::policies::promote_double<false>()));
  } catch (const std::exception &) {
    return x == 0 ? -INFINITY : x * INFINITY;
  }
}

/// glibc's vector tanh looks up a table lane by lane, and takes twice as long as this. Near zero,
/// where the quotient would cancel, Lambert's continued fraction is exact to rounding.
double tanh_by_exp(double x) {
  const double e = std::exp(-2 * (std::abs(x) > 20 ? 20 : std::abs(x)));
  const double s = x * x;
  const bool small = s < 0.1;
  const double above = small ? x * (135135 + s * (17325 + s * (378 + s))) : std::copysign(1 - e, x);
  return above / (small ? 135135 + s * (62370 + s * (3150 + s * 28)) : 1 + e);
}

constexpr double erf_slope = 2 * std::numbers::inv_sqrtpi;

} // namespace

// Each row gives the value in terms of the numbers a, b, c, and the derivative in terms of the
// formulas f = name(a, b, c), a, b, c, da, db, dc.
#define KINEMESH_ROW(name, arity, value, slope)                                                    \
  Operation {                                                                                      \
    name, arity,                                                                                   \
        apply<arity, decltype([]([[maybe_unused]] double a, [[maybe_unused]] double b,             \
                                 [[maybe_unused]] double c) -> double { return value; })>,         \
        [](const Operation::Call &call) -> Formula {                                               \
          [[maybe_unused]] const auto &[f, a, b, c, da, db, dc] = call;                            \
          return slope;                                                                            \
        }                                                                                          \
  }

const std::vector<Operation> &operations() {
  using std::numbers::ln10;
  using std::numbers::ln2;
  // clang-format off
  static const std::vector<Operation> table = {
    KINEMESH_ROW("+",         2, a + b,               da + db),
    KINEMESH_ROW("-",         2, a - b,               da - db),
    KINEMESH_ROW("*",         2, a * b,               da * b + a * db),
    KINEMESH_ROW("/",         2, a / b,               (da - f * db) / b),
    KINEMESH_ROW("<",         2, a < b ? 1 : 0,       0),
    KINEMESH_ROW("<=",        2, a <= b ? 1 : 0,      0),
    KINEMESH_ROW(">",         2, a > b ? 1 : 0,       0),
    KINEMESH_ROW(">=",        2, a >= b ? 1 : 0,      0),
    KINEMESH_ROW("==",        2, a == b ? 1 : 0,      0),
    KINEMESH_ROW("!=",        2, a != b ? 1 : 0,      0),
    KINEMESH_ROW("&&",        2, a != 0 && b != 0 ? 1 : 0, 0),
    KINEMESH_ROW("||",        2, a != 0 || b != 0 ? 1 : 0, 0),
    KINEMESH_ROW("if",        3, a != a ? a : a != 0 ? b : c, of("if", a, db, dc)),
    KINEMESH_ROW("min",       2, a < b || a != a ? a : b, of("if", of("<", a, b), da, db)),
    KINEMESH_ROW("max",       2, a > b || a != a ? a : b, of("if", of(">", a, b), da, db)),
    KINEMESH_ROW("abs",       1, std::abs(a),         of("sign", a) * da),
    KINEMESH_ROW("sign",      1, a > 0 ? 1 : a < 0 ? -1 : a, 0),
    KINEMESH_ROW("copysign",  2, std::copysign(a, b), of("sign", a) * of("sign", f) * da),
    KINEMESH_ROW("fdim",      2, std::fdim(a, b),     of(">", a, b) * (da - db)),
    KINEMESH_ROW("fma",       3, std::fma(a, b, c),   da * b + a * db + dc),
    KINEMESH_ROW("floor",     1, std::floor(a),       0),
    KINEMESH_ROW("ceil",      1, std::ceil(a),        0),
    KINEMESH_ROW("round",     1, std::round(a),       0),
    KINEMESH_ROW("rint",      1, std::rint(a),        0),
    KINEMESH_ROW("trunc",     1, std::trunc(a),       0),
    KINEMESH_ROW("fmod",      2, std::fmod(a, b),     da - of("trunc", a / b) * db),
    KINEMESH_ROW("remainder", 2, std::remainder(a, b), da - of("rint", a / b) * db),
    KINEMESH_ROW("wrap",      3, b <= a && a <= c ? a : a - (c - b) * std::floor((a - b) / (c - b)),
                                                      da - of("rint", (a - f) / (c - b)) * (dc - db)),
    // a / c for an a that vanishes on the axis c = 0, where the limit is b
    KINEMESH_ROW("/radius",   3, c == 0 ? b : a / c,  (da - f * dc) / c),
    KINEMESH_ROW("pow",       2, std::pow(a, b),      b * of("pow", a, b - 1) * da + f * of("log", a) * db),
    KINEMESH_ROW("sqrt",      1, std::sqrt(a),        da / (2 * f)),
    KINEMESH_ROW("cbrt",      1, std::cbrt(a),        da / (3 * f * f)),
    KINEMESH_ROW("hypot",     2, std::hypot(a, b),    (a * da + b * db) / f),
    KINEMESH_ROW("exp",       1, std::exp(a),         f * da),
    KINEMESH_ROW("exp2",      1, std::exp2(a),        ln2 * f * da),
    KINEMESH_ROW("expm1",     1, std::expm1(a),       (f + 1) * da),
    KINEMESH_ROW("log",       1, std::log(a),         da / a),
    KINEMESH_ROW("log2",      1, std::log2(a),        da / (ln2 * a)),
    KINEMESH_ROW("log10",     1, std::log10(a),       da / (ln10 * a)),
    KINEMESH_ROW("log1p",     1, std::log1p(a),       da / (1 + a)),
    KINEMESH_ROW("sin",       1, std::sin(a),         of("cos", a) * da),
    KINEMESH_ROW("cos",       1, std::cos(a),         -of("sin", a) * da),
    KINEMESH_ROW("tan",       1, std::tan(a),         (1 + f * f) * da),
    KINEMESH_ROW("asin",      1, std::asin(a),        da / of("sqrt", 1 - a * a)),
    KINEMESH_ROW("acos",      1, std::acos(a),        -da / of("sqrt", 1 - a * a)),
    KINEMESH_ROW("atan",      1, std::atan(a),        da / (1 + a * a)),
    KINEMESH_ROW("atan2",     2, std::atan2(a, b),    (b * da - a * db) / (a * a + b * b)),
    KINEMESH_ROW("sinh",      1, std::sinh(a),        of("cosh", a) * da),
    KINEMESH_ROW("cosh",      1, std::cosh(a),        of("sinh", a) * da),
    KINEMESH_ROW("tanh",      1, tanh_by_exp(a),       (1 - f * f) * da),
    KINEMESH_ROW("sech",      1, 1 / std::cosh(a),    -f * of("tanh", a) * da),
    KINEMESH_ROW("asinh",     1, std::asinh(a),       da / of("sqrt", a * a + 1)),
    KINEMESH_ROW("acosh",     1, std::acosh(a),       da / of("sqrt", a * a - 1)),
    KINEMESH_ROW("atanh",     1, std::atanh(a),       da / (1 - a * a)),
    KINEMESH_ROW("erf",       1, std::erf(a),         erf_slope * of("exp", -a * a) * da),
    KINEMESH_ROW("erfc",      1, std::erfc(a),        -erf_slope * of("exp", -a * a) * da),
    KINEMESH_ROW("expint",    1, expint(a),           of("exp", a) / a * da),
    KINEMESH_ROW("tgamma",    1, std::tgamma(a),      f * of("polygamma", 0, a) * da),
    KINEMESH_ROW("lgamma",    1, std::lgamma(a),      of("polygamma", 0, a) * da),
    KINEMESH_ROW("polygamma", 2, polygamma(a, b),     of("polygamma", a + 1, b) * db),
  };
  // clang-format on
  return table;
}

const Operation *find_operation(std::string_view name) {
  const auto &table = operations();
  const auto found =
      std::ranges::find_if(table, [&](const Operation &entry) { return entry.name == name; });
  return found == table.end() ? nullptr : &*found;
}

void ExternalFunction::evaluate(const Operation::Operands &operands, std::ptrdiff_t count,
                                double *result) const {
  std::array<double, max_arity> arguments{};
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    for (int k = 0; k < arity; ++k)
      arguments[k] = operands[k][i];
    result[i] = value(std::span(arguments).first(arity));
  }
}

// Five points, so that the step can be long enough to leave room for a second derivative.
ExternalFunction ExternalFunction::derivative(int argument) const {
  if (exact_derivative)
    return exact_derivative(argument);
  constexpr double relative_step = 3e-4;
  return {arity,
          [*this, argument](std::span<const double> arguments) {
            const double step = relative_step * std::max(scale, std::abs(arguments[argument]));
            const auto at = [&](int steps) {
              std::array<double, max_arity> shifted{};
              std::ranges::copy(arguments, shifted.begin());
              shifted[argument] += steps * step;
              return value(std::span(shifted).first(arity));
            };
            return (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step);
          },
          scale};
}

} // namespace kinemesh::internal
