#include "support.h"

#include <kinemesh/formula/evaluator.h>
#include <kinemesh/formula/parser.h>

#include <fmt/format.h>
#include <muParser.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

Formula parse(const std::string &text) {
  return parse_formula(Text(text, {"f.prm", "Key", {{0, 7}}}), Scope(3),
                       Dependence::space_time_solution);
}

double at(const std::string &text, double x = 2) {
  return evaluate(parse(text), {x, 3, 5}, 7, 11);
}

/// A formula that muparser reads the same way, and that is smooth and finite for x, y in [-1, 1].
std::string random_formula(std::mt19937 &random, int depth) {
  const std::array leaves = {"x", "y", "0.3", "1.5", "2e-1"};
  const std::array forms = {"{0} + {1}",
                            "{0} - {1}",
                            "({0}) * ({1})",
                            "({0}) / (2 + sin({1}))",
                            "cos({0})",
                            "tanh({0})",
                            "(-({0}))",
                            "(-sin({0})^2)",
                            "exp(sin({0}))",
                            "sqrt(1 + ({0})^2)",
                            "(2 + cos({0}))^sin({1})",
                            "atan({0}) * {1}"};
  if (depth == 0)
    return leaves[random() % leaves.size()];
  const std::string a = random_formula(random, depth - 1);
  const std::string b = random_formula(random, depth - 1);
  return fmt::format(fmt::runtime(forms[random() % forms.size()]), a, b);
}

TEST(Formulas, FollowTheConventionsOfMathematics) {
  const std::vector<std::pair<std::string, double>> values = {
      {"x + y * z - t / u", 2 + 15 - 7.0 / 11},
      {"-x^2", -4},
      {"x^-2+1", 1.25},
      {"2^3^2", 512},
      {"x**3 * 2", 16},
      {"8 / x / 2", 2},
      {"1 - x - y", -4},
      {"1d-3 + .5 + 2.E1", 20.501},
      {"- -x", 2},
      {"x < y && y <= 3 || 0", 1},
      {"x == 2", 1},
      {"x != 2", 0},
      {"if(0.4, 1, 2)", 1},
      {"min(z, x, y) + max(x, y)", 5},
      {"sign(-x) * abs(-y)", -3},
      {"sech(0) + ln(1)", 1},
      {"cos(pi)", -1},
      {"(-x)^3", -8}};
  for (const auto &[text, value] : values)
    EXPECT_DOUBLE_EQ(at(text), value) << text;
}

TEST(Formulas, TanhIsAccurateToRounding) {
  for (int k = -3000; k < 400; ++k) {
    const double x = (k % 2 == 0 ? 1 : -1) * std::pow(1.01, k);
    EXPECT_NEAR(at("tanh(x)", x) / std::tanh(x), 1, 1e-15) << x;
  }
  EXPECT_EQ(at("tanh(x)", -INFINITY), -1);
  EXPECT_TRUE(std::isnan(at("tanh(x)", NAN)));
}

TEST(Formulas, MayBeNanInABranchNotTaken) {
  EXPECT_EQ(at("if(x > 0, sqrt(x), 0)", -1), 0);
  EXPECT_EQ(evaluate(parse("if(x > 0, sqrt(x), 3*x)").derivative(Variable::x), {-1}), 3);
  EXPECT_TRUE(std::isnan(at("max(sqrt(x), 0)", -1)));
  EXPECT_TRUE(std::isnan(at("min(0, sqrt(x))", -1)));
}

TEST(Formulas, AgreeWithMuparserOnRandomInput) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Array x(601); // two whole blocks and a ragged one
  Array y(x.size());
  Array values(x.size());
  std::generate(x.begin(), x.end(), [&] { return uniform(random); });
  std::generate(y.begin(), y.end(), [&] { return uniform(random); });
  for (int trial = 0; trial < 200; ++trial) {
    const std::string text = random_formula(random, 4);
    Evaluator({parse(text)})
        .evaluate({{x.data(), y.data()}}, std::ssize(x), std::array{values.data()});
    Point point{};
    mu::Parser oracle;
    oracle.DefineVar("x", point.data());
    oracle.DefineVar("y", &point[1]);
    oracle.SetExpr(text);
    for (std::size_t i = 0; i < x.size(); i += 25) {
      point = {x[i], y[i]};
      ASSERT_NEAR(values[i], oracle.Eval(), 1e-12 * (1 + std::abs(values[i]))) << text;
    }
  }
}

void expect_right_derivative(const Formula &formula, const std::string &name) {
  const double h = 1e-6;
  const double x = 0.37;
  const double difference =
      (evaluate(formula, {x + h, 0.2}) - evaluate(formula, {x - h, 0.2})) / (2 * h);
  EXPECT_NEAR(evaluate(formula.derivative(Variable::x), {x, 0.2}), difference,
              1e-6 * (1 + std::abs(difference)))
      << name;
}

TEST(Formulas, HaveTheDerivativesThatDifferencesGive) {
  const Formula x = Variable::x;
  for (const Operation &operation : operations()) {
    std::vector<Formula> arguments = {operation.name == "acosh" ? 3 * x + 1 : 2 * x * x,
                                      0.1 + x / 7, 5 * x};
    if (operation.name == "polygamma")
      arguments[0] = 1;
    arguments.resize(operation.arity);
    expect_right_derivative(Formula::call(operation.name, arguments), std::string(operation.name));
  }
  std::mt19937 random(2);
  for (int trial = 0; trial < 100; ++trial) {
    const std::string text = random_formula(random, 4);
    expect_right_derivative(parse(text), text);
  }
  EXPECT_EQ(evaluate(parse("x^20").derivative(Variable::x), {-1}), -20);
}

TEST(Formulas, ShareTheirSubexpressions) {
  EXPECT_EQ(Evaluator({parse("sin(x*y) + 1"), parse("sin(x*y) * 2")}).operation_count(), 4);

  // Written out, this would have 2^60 terms.
  Formula doubled = Variable::x;
  for (int k = 0; k < 60; ++k)
    doubled = doubled + doubled;
  EXPECT_EQ(evaluate(doubled.derivative(Variable::x), {}), std::ldexp(1, 60));
}

TEST(Formulas, KnowWhenTheyAreAffine) {
  for (const char *text : {"sin(x)*u + t", "u/x - 3*u", "if(x > 0, u, 2)"})
    EXPECT_TRUE(parse(text).is_affine_in(Variable::u)) << text;
  for (const char *text : {"u*u", "1/u", "abs(u)", "if(u > 0, 1, 0)", "max(u, 0)"})
    EXPECT_FALSE(parse(text).is_affine_in(Variable::u)) << text;
}

TEST(Formulas, PointAtTheFault) {
  EXPECT_EQ(refusal([] { parse("1 + tnah(x)"); }),
            "f.prm:7: Key: unknown function 'tnah'; did you mean 'tanh'?\n"
            "    1 + tnah(x)\n"
            "        ^^^^");
  const std::vector<std::pair<std::string, std::string>> faults = {
      {"0,5*x", "decimals with a point"},
      {"if(x=1, 1, 0)", "write '=='"},
      {"2x", "write '*'"},
      {"x(1 + y)", "not a function"},
      {"sin x", "is a function"},
      {"(x + 1", "never closed"},
      {"x + 1)", "closes nothing"},
      {"x +", "ends too early"},
      {"x * / 2", "expected a number"},
      {"0 < x < 1", "do not chain"},
      {"atan2(x)", "takes 2 arguments"},
      {"1e999", "beyond the range"},
      {"x $ 2", "no meaning"},
      {std::string(200, '(') + "x" + std::string(200, ')'), "nest deeper"},
      {std::string(100000, '-') + "x", "chains more than"}};
  for (const auto &fault : faults)
    EXPECT_THAT(refusal([&] { parse(fault.first); }), HasSubstr(fault.second));
}

TEST(Formulas, AreReadOrRefusedWhateverIsTyped) {
  const std::array tokens = {"x", "u", "1", ".5", "e",  "(",  ")",   ",", "+", "-",
                             "*", "^", "<", "=",  "&&", "if", "min", " ", ";", "é"};
  std::mt19937 random(3);
  int read = 0;
  for (int trial = 0; trial < 20000; ++trial) {
    std::string text;
    for (auto length = random() % 9; length > 0; --length)
      text += tokens[random() % tokens.size()];
    const std::string message = refusal([&] {
      at(text);
      ++read;
    });
    ASSERT_TRUE(message.starts_with("f.prm:7: Key: ") || message == "nothing was refused") << text;
  }
  EXPECT_GT(read, 100);
}

TEST(Formulas, MayHideFunctionsButNotVariables) {
  Scope scope(2);
  scope.define(option("erf"), option("2*x"));
  EXPECT_EQ(evaluate(parse_formula(option("erf + 1"), scope, Dependence::space_time), {3}), 7);
  EXPECT_THAT(refusal([&] { scope.define(option("t"), option("1")); }), HasSubstr("built in"));
  EXPECT_THAT(refusal([&] { scope.define(option("h"), option("z")); }), HasSubstr("Dimension = 2"));
}

} // namespace
} // namespace kinemesh::internal
