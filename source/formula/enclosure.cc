#include <kinemesh/formula/enclosure.h>
#include <kinemesh/formula/operations.h>

#include <cmath>
#include <map>
#include <numbers>

namespace kinemesh::internal {

struct Encloser::Operands {
  double at(double first, double second = 0) const {
    double value = 0;
    operation->evaluate({&first, &second, &second}, 1, &value);
    return value;
  }

  const Operation *operation;
  const Enclosure &a;
  const Enclosure &b;
  const Enclosure &c;
};

namespace {

using Operands = Encloser::Operands;
using Rule = Enclosure (*)(const Operands &);
using std::numbers::pi;
constexpr double infinity = std::numeric_limits<double>::infinity();

/// A tail that has decayed by this exponent counts for less and less.
constexpr double faded = 6;

/// A function whose argument turns back is a peak, and takes more points than a slope does.
constexpr double peak_factor = 4;
/// In widths of the region. It is no round number, so that the cells of a symmetric mesh do not lie
/// just on it.
constexpr double near_turn = 0.13;

/// A range with the roughness of its operands, and with the steepness of a function of the second.
Enclosure from(const Enclosure &a, const Enclosure &b, Interval range, double steepness = 0) {
  return {.range = range.lower <= range.upper ? range : Interval::whole(),
          .steepness =
              std::max({a.steepness, b.steepness, (b.turns ? peak_factor : 1) * steepness}),
          .jumps = a.jumps || b.jumps,
          .kinks = a.kinks || b.kinks,
          .turns = a.turns || b.turns};
}

Enclosure kinked(Enclosure result, bool kinks = true) {
  result.kinks = result.kinks || kinks;
  return result;
}

Enclosure jumping(Enclosure result) {
  result.jumps = true;
  return result;
}

bool is_zero(const Enclosure &a) {
  return a.range.lower == 0 && a.range.upper == 0;
}
bool meets_zero(const Enclosure &a) {
  return a.range.contains(0) && !is_zero(a);
}
Interval absolute(const Interval &a) {
  return {a.least_magnitude(), a.magnitude()};
}

/// For a function that is singular at zero: 1 if the ends are in the ratio 3.
double relative_span(const Interval &a) {
  return a.width() > 0 ? 0.5 * a.width() / a.least_magnitude() : 0;
}

template <typename Function>
Interval at_corners(const Interval &a, const Interval &b, const Function &f) {
  Interval range;
  for (const double value :
       {f(a.lower, b.lower), f(a.lower, b.upper), f(a.upper, b.lower), f(a.upper, b.upper)})
    range.include(value);
  return range;
}

/// Of a function that is monotone over `a`.
Interval image(const Operands &o, const Interval &a) {
  return Interval::between(o.at(a.lower), o.at(a.upper));
}

Enclosure huge_if_either(Enclosure result, const Operands &o) {
  result.is_huge = o.a.is_huge || o.b.is_huge;
  return result;
}

Enclosure sum(const Operands &o) {
  return huge_if_either(
      from(o.a, o.b, {o.a.range.lower + o.b.range.lower, o.a.range.upper + o.b.range.upper}), o);
}

Enclosure difference(const Operands &o) {
  return huge_if_either(
      from(o.a, o.b, {o.a.range.lower - o.b.range.upper, o.a.range.upper - o.b.range.lower}), o);
}

Enclosure product(const Operands &o) {
  if (is_zero(o.a) || is_zero(o.b))
    return {{0, 0}};
  const Interval size = absolute(o.a.range);
  const bool is_square = &o.a == &o.b;
  Enclosure result = from(o.a, o.b,
                          is_square ? Interval{size.lower * size.lower, size.upper * size.upper}
                                    : at_corners(o.a.range, o.b.range, std::multiplies()));
  result.turns = result.turns || (is_square && size.lower < near_turn * o.a.range.width());
  return huge_if_either(result, o);
}

Enclosure quotient(const Operands &o) {
  if (is_zero(o.a))
    return {{0, 0}};
  const Interval range =
      o.b.range.contains(0) ? Interval::whole() : at_corners(o.a.range, o.b.range, std::divides());
  if (o.b.is_huge && !o.a.is_huge && !o.b.range.contains(0))
    return from(o.a, o.a, range);
  Enclosure result = from(o.a, o.b, range, relative_span(o.b.range));
  result.is_huge = o.a.is_huge && !o.b.is_huge;
  return result;
}

Enclosure truth(const Operands &o, bool always, bool never) {
  if (always || never)
    return {always ? Interval{1, 1} : Interval{0, 0}};
  return jumping(from(o.a, o.b, {0, 1}));
}

Enclosure comparison(const Operands &o) {
  const bool one_end = o.at(o.a.range.lower, o.b.range.upper) != 0;
  const bool other_end = o.at(o.a.range.upper, o.b.range.lower) != 0;
  return truth(o, one_end && other_end, !one_end && !other_end);
}

/// Two numbers that vary are equal only on a set of no volume.
Enclosure equality(const Operands &o) {
  const Interval gap = difference(o).range;
  const double usual = o.at(gap.width() == 0 ? gap.lower : 1, 0);
  const bool jumps = gap.contains(0) && (o.a.jumps || o.b.jumps);
  return truth(o, !jumps && usual != 0, !jumps && usual == 0);
}

Enclosure both(const Operands &o) {
  return truth(o, !o.a.range.contains(0) && !o.b.range.contains(0), is_zero(o.a) || is_zero(o.b));
}

Enclosure either(const Operands &o) {
  return truth(o, !o.a.range.contains(0) || !o.b.range.contains(0), is_zero(o.a) && is_zero(o.b));
}

Enclosure choice(const Operands &o) {
  if (!meets_zero(o.a))
    return is_zero(o.a) ? o.c : o.b;
  Interval range = o.b.range;
  range.include(o.c.range);
  return range.width() == 0 ? Enclosure{range} : jumping(from(from(o.b, o.c, range), o.a, range));
}

template <bool is_maximum>
Enclosure extreme(const Operands &o) {
  if (o.a.range.lower >= o.b.range.upper)
    return is_maximum ? o.a : o.b;
  if (o.b.range.lower >= o.a.range.upper)
    return is_maximum ? o.b : o.a;
  return kinked(from(
      o.a, o.b, {o.at(o.a.range.lower, o.b.range.lower), o.at(o.a.range.upper, o.b.range.upper)}));
}

Enclosure magnitude(const Operands &o) {
  return kinked(from(o.a, o.a, absolute(o.a.range)), o.a.range.lower < 0 && o.a.range.upper > 0);
}

Enclosure staircase(const Operands &o) {
  const Interval range = image(o, o.a.range);
  return range.width() == 0 ? Enclosure{range} : jumping(from(o.a, o.a, range));
}

Enclosure sawtooth(const Operands &o) {
  const Interval range =
      at_corners(o.a.range, o.b.range, [&](double a, double b) { return o.at(a, b); });
  const Interval teeth = at_corners(
      o.a.range, o.b.range, [&](double a, double b) { return std::round((a - o.at(a, b)) / b); });
  const double period = o.b.range.magnitude();
  const bool is_positive = o.operation->name == "fmod" && o.a.range.lower >= 0;
  return teeth.width() == 0 && !o.b.range.contains(0)
             ? from(o.a, o.b, range)
             : jumping(from(o.a, o.b, {is_positive ? 0 : -period, period}));
}

Enclosure wrapped(const Operands &o) {
  Interval period = o.b.range;
  period.include(o.c.range);
  const Interval &a = o.a.range;
  if (o.b.range.upper <= a.lower && a.upper <= o.c.range.lower)
    return o.a;
  const auto turns = [&](double place) {
    return std::floor((place - period.lower) / period.width());
  };
  if (o.b.range.width() > 0 || o.c.range.width() > 0 || turns(a.lower) != turns(a.upper))
    return jumping(from(o.a, o.a, period));
  const double shift = turns(a.lower) * period.width();
  return from(o.a, o.a, {a.lower - shift, a.upper - shift});
}

/// Unlike other quotients, it is smooth where the divisor vanishes.
Enclosure over_radius(const Operands &o) {
  return from(o.a, o.a,
              o.c.range.contains(0) ? Interval::whole()
                                    : at_corners(o.a.range, o.c.range, std::divides()));
}

Enclosure with_sign(const Operands &o) {
  Interval range = at_corners(absolute(o.a.range), o.b.range,
                              [](double a, double b) { return std::copysign(a, b); });
  const Enclosure result = kinked(from(o.a, o.b, range), meets_zero(o.a));
  return meets_zero(o.b) ? jumping(result) : result;
}

Enclosure positive_difference(const Operands &o) {
  const Enclosure gap = difference(o);
  if (gap.range.upper <= 0)
    return {{0, 0}};
  return kinked(from(o.a, o.b, {std::max(0.0, gap.range.lower), gap.range.upper}),
                gap.range.lower < 0);
}

Enclosure multiply_add(const Operands &o) {
  return sum({o.operation, product(o), o.c, o.c});
}

/// A root is bounded, so it can hide no more than a kink does.
Enclosure root(const Operands &o) {
  const bool is_even = o.operation->name == "sqrt";
  const Interval a = {is_even ? std::max(0.0, o.a.range.lower) : o.a.range.lower, o.a.range.upper};
  return kinked(from(o.a, o.a, image(o, a)), meets_zero(o.a));
}

Enclosure length(const Operands &o) {
  const Interval range = at_corners(absolute(o.a.range), absolute(o.b.range),
                                    [](double a, double b) { return std::sqrt(a * a + b * b); });
  return kinked(from(o.a, o.b, range), range.lower == 0 && range.upper > 0);
}

/// exp(a), for a range of a.
double exponential_steepness(const Interval &a) {
  constexpr double scale = 2.5;
  const double weight = std::exp(std::min(0.0, a.upper + faded));
  return a.width() > 0 && weight > 0 ? weight * a.width() / scale : 0;
}

Enclosure power(const Operands &o) {
  constexpr double polynomial_degree = 16;
  const Interval &p = o.b.range;
  const auto raise = [](double a, double b) { return std::pow(a, b); };
  const bool is_whole = p.width() == 0 && p.lower == std::round(p.lower);
  const Interval base =
      is_whole ? o.a.range : Interval{std::max(0.0, o.a.range.lower), o.a.range.upper};
  Interval range = at_corners(base, p, raise);
  if (base.lower < 0 && base.upper > 0)
    range.include(p.lower < 0 ? Interval::whole() : Interval{0, 0});
  double steepness = p.lower < 0 ? std::max(1.0, -p.lower / 3) * relative_span(base) : 0;
  if (p.width() > 0 || p.lower > polynomial_degree)
    steepness = std::max(steepness, exponential_steepness({std::log(range.least_magnitude()),
                                                           std::log(range.magnitude())}));
  return kinked(from(o.b, o.a, range, steepness), meets_zero(o.a));
}

Enclosure exponential(const Operands &o) {
  const bool is_even = o.operation->name == "cosh";
  const Interval size = is_even || o.operation->name == "sinh" ? absolute(o.a.range) : o.a.range;
  Enclosure result =
      from(o.a, o.a, image(o, is_even ? size : o.a.range), exponential_steepness(size));
  result.is_huge = size.lower > 2 * faded;
  if (size.upper < -6 * faded) // nothing of its argument's roughness is left
    return {result.range};
  return result;
}

/// A function that bends near zero, and whose tails decay like exp(-rate |a|^order).
template <int rate, int order>
Enclosure sigmoid(const Operands &o) {
  const Interval size = absolute(o.a.range);
  const double decay = rate * std::pow(size.lower, order);
  const Interval range = image(o, o.operation->name == "sech" ? size : o.a.range);
  if (decay > 6 * faded)
    return {range};
  return from(o.a, o.a, range, o.a.range.width() / 1.5 * std::exp(std::min(0.0, faded - decay)));
}

/// One whose tails are algebraic.
Enclosure slow_sigmoid(const Operands &o) {
  return from(o.a, o.a, image(o, o.a.range),
              0.5 * o.a.range.width() / std::max(1.0, o.a.range.least_magnitude()));
}

Enclosure logarithm(const Operands &o) {
  const double pole = o.operation->name == "log1p" ? -1 : 0;
  const Interval a = {std::max(pole, o.a.range.lower), o.a.range.upper};
  return from(o.a, o.a, image(o, a), relative_span({a.lower - pole, a.upper - pole}));
}

/// A monotone function whose domain ends at 1 or -1.
Enclosure arc(const Operands &o) {
  const Interval domain = o.operation->name == "acosh" ? Interval{1, infinity} : Interval{-1, 1};
  const Interval &a = o.a.range;
  const Interval inside = {std::max(domain.lower, a.lower), std::min(domain.upper, a.upper)};
  return kinked(from(o.a, o.a, image(o, inside)),
                a.width() > 0 && (a.contains(1) || a.contains(-1)));
}

/// Whether a range holds phase + k period, for a whole k.
bool holds_phase(const Interval &a, double phase, double period) {
  return std::ceil((a.lower - phase) / period) <= (a.upper - phase) / period;
}

Enclosure wave(const Operands &o) {
  const Interval &a = o.a.range;
  const double crest = o.operation->name == "sin" ? pi / 2 : 0;
  const Interval ends = image(o, a);
  return from(o.a, o.a,
              {holds_phase(a, crest + pi, 2 * pi) ? -1 : ends.lower,
               holds_phase(a, crest, 2 * pi) ? 1 : ends.upper},
              a.width() / pi);
}

Enclosure tangent(const Operands &o) {
  const Interval range =
      holds_phase(o.a.range, pi / 2, pi) ? Interval::whole() : image(o, o.a.range);
  return from(o.a, o.a, range, 0.5 * range.width() / std::max(1.0, range.least_magnitude()));
}

Enclosure angle(const Operands &o) {
  if (o.a.range.lower < 0 && o.a.range.upper >= 0 && o.b.range.lower <= 0)
    return jumping(from(o.a, o.b, {-pi, pi}));
  return from(o.a, o.b,
              at_corners(o.a.range, o.b.range, [&](double a, double b) { return o.at(a, b); }));
}

/// For the special functions, which are smooth and have few extremes but at their poles.
Enclosure sampled(const Operands &o) {
  Interval range = at_corners(o.a.range, o.b.range, [&](double a, double b) { return o.at(a, b); });
  range.include(o.at(o.a.range.middle(), o.b.range.middle()));
  return from(o.a, o.b, range);
}

Rule rule_for(std::string_view name) {
  // clang-format off
  static const std::map<std::string_view, Rule> rules = {
      {"+", sum}, {"-", difference}, {"*", product}, {"/", quotient}, {"fma", multiply_add},
      {"<", comparison}, {"<=", comparison}, {">", comparison}, {">=", comparison},
      {"==", equality}, {"!=", equality}, {"&&", both}, {"||", either}, {"if", choice},
      {"min", extreme<false>}, {"max", extreme<true>}, {"abs", magnitude},
      {"copysign", with_sign}, {"fdim", positive_difference},
      {"sign", staircase}, {"floor", staircase}, {"ceil", staircase}, {"round", staircase},
      {"rint", staircase}, {"trunc", staircase}, {"fmod", sawtooth}, {"remainder", sawtooth}, {"wrap", wrapped}, {"/radius", over_radius},
      {"pow", power}, {"sqrt", root}, {"cbrt", root}, {"hypot", length},
      {"exp", exponential}, {"exp2", exponential}, {"expm1", exponential},
      {"sinh", exponential}, {"cosh", exponential},
      {"log", logarithm}, {"log2", logarithm}, {"log10", logarithm}, {"log1p", logarithm},
      {"sin", wave}, {"cos", wave}, {"tan", tangent}, {"atan2", angle},
      {"asin", arc}, {"acos", arc}, {"acosh", arc}, {"atanh", arc},
      {"atan", slow_sigmoid}, {"asinh", slow_sigmoid},
      {"tanh", sigmoid<2, 1>}, {"sech", sigmoid<1, 1>}, {"erf", sigmoid<1, 2>}, {"erfc", sigmoid<1, 2>}};
  // clang-format on
  const auto found = rules.find(name);
  return found == rules.end() ? sampled : found->second;
}

/// By its own rule; or else at the corners of its arguments' box, and in the middle.
Enclosure sample(const ExternalFunction &function, const std::array<int, max_arity> &operands,
                 const std::vector<Enclosure> &values) {
  std::array<Interval, max_arity> box{};
  for (int k = 0; k < function.arity; ++k)
    box[k] = values[operands[k]].range;
  Enclosure result = function.enclose ? function.enclose(box) : Enclosure();
  for (int corner = 0; corner <= 1 << function.arity && !function.enclose; ++corner) {
    std::array<double, max_arity> arguments{};
    for (int k = 0; k < function.arity; ++k) {
      const Interval &range = box[k];
      arguments[k] = corner == 1 << function.arity ? range.middle()
                     : (corner >> k & 1) != 0      ? range.upper
                                                   : range.lower;
    }
    result.range.include(function.value(std::span(arguments).first(function.arity)));
  }
  for (int k = 0; k < function.arity; ++k)
    result = from(result, values[operands[k]], result.range);
  return result;
}

} // namespace

// The variables beyond u stand for the components of a wall's normal.
Encloser::Encloser(const std::vector<Formula> &formulas) {
  const Evaluator program(formulas);
  results_ = program.results_;
  for (const Evaluator::Storage &place : program.storage_) {
    const double value = place.constant ? program.constants_[place.offset] : 0;
    values_.push_back({place.constant ? Interval{value, value} : Interval{-1, 1}});
  }
  for (const auto &[operation, function, operands, result, uniform] : program.instructions_) {
    const Rule rule = function ? nullptr : rule_for(operation->name);
    instructions_.push_back({rule, operation, function, operands, result});
    can_be_rough_ =
        can_be_rough_ || !(rule == sum || rule == difference || rule == product ||
                           (rule == quotient && program.storage_[operands[1]].constant));
  }
}

Enclosure Encloser::operator()(const Region &region) const {
  for (std::size_t k = 0; k < region.axes.size(); ++k)
    values_[k].range = region.axes[k];
  for (const auto &[rule, operation, function, operands, result] : instructions_)
    values_[result] =
        function
            ? sample(*function, operands, values_)
            : rule({operation, values_[operands[0]], values_[operands[1]], values_[operands[2]]});
  Enclosure all;
  for (const int result : results_) {
    all.range.include(values_[result].range);
    all = from(all, values_[result], all.range);
  }
  return all;
}

} // namespace kinemesh::internal
