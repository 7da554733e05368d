// Interval arithmetic against samples, and the rules that are built on it against exact integrals.

#include "support.h"

#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/formula/operations.h>
#include <kinemesh/formula/parser.h>

#include <fmt/format.h>

#include <numbers>
#include <numeric>

namespace kinemesh::internal {
namespace {

using std::numbers::pi;

Formula parsed(const std::string &text, int dimension = 3) {
  return parse_formula(option(text), Scope(dimension), Dependence::space_time_solution);
}

TEST(Enclosures, HoldEveryValueOfEveryOperation) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(0, 1);
  for (const Operation &operation : operations()) {
    // These are only sampled, or are taken almost everywhere.
    if (operation.name.ends_with("gamma") || operation.name == "expint")
      continue;
    std::vector<Formula> arguments = {Variable::x, Variable::y, Variable::z};
    arguments.resize(operation.arity);
    const Formula formula = Formula::call(operation.name, arguments);
    const Encloser encloser({formula});
    int checked = 0;
    for (int trial = 0; trial < 1000; ++trial) {
      Region region;
      Point point{};
      for (int d = 0; d < max_dimension; ++d) {
        const double lower = 8 * unit(random) - 4;
        region.axes[d] = {lower, lower + std::pow(10, 3 * unit(random) - 2)};
        point[d] = lower + unit(random) * region.axes[d].width();
      }
      const double value = evaluate(formula, point);
      if (!std::isfinite(value))
        continue;
      const Interval range = encloser(region).range;
      const double rounding = 1e-12 * (1 + std::abs(value));
      ASSERT_TRUE(range.lower - rounding <= value && value <= range.upper + rounding)
          << operation.name << " at " << describe(point, 3);
      checked += std::isfinite(range.width()) ? 1 : 0;
    }
    EXPECT_GT(checked, 50) << operation.name;
  }
}

TEST(Enclosures, TellSmoothDataFromRough) {
  Region cell;
  cell.axes[0] = {0.3, 0.31};
  for (const char *text : {"sin(7*x)*exp(x)", "if(x < 0.5, x, sqrt(x - 0.5))", "exp(-(x/0.01)^2)",
                           "tanh(1000*x)", "1/(1 + exp(1000*x))", "abs(x) + max(x, 0)"})
    EXPECT_FALSE(Encloser({parsed(text)})(cell).is_rough()) << text;
  for (const char *text :
       {"exp(-((x - 0.3043)/1e-7)^2)", "1/(1e-12 + (x - 0.3043)^2)", "sin(1e4*x)",
        "(x - 0.3043)^2 < 1e-16", "max(0, 1 - abs(x - 0.3043)/1e-6)", "floor(150*x)"})
    EXPECT_TRUE(Encloser({parsed(text)})(cell).is_rough()) << text;
}

double integral(const std::string &text, const CellShape &shape) {
  const Formula formula = parsed(text, shape.dimension);
  const SubcellRule rule(Encloser({formula}), shape, 0);
  Array values = rule.weights;
  Evaluator({formula}).evaluate(arguments_at(rule.x, 0, 0), std::ssize(values),
                                std::array{values.data()});
  return std::inner_product(values.begin(), values.end(), rule.weights.begin(), 0.0);
}

TEST(Enclosures, FindASpeckOfAnySizeInASkewCell) {
  std::mt19937 random(2);
  std::uniform_real_distribution<double> unit(0, 1);
  for (int trial = 0; trial < 40; ++trial) {
    const int dimension = 1 + trial % 2;
    const CellShape shape(random_mesh(Block(dimension, {3, 3}), 0.15, random), {1, dimension - 1});
    const Point centre = shape.at({0.3 + 0.4 * unit(random), 0.3 + 0.4 * unit(random)});
    const double width = 0.01 * std::pow(1e-4, unit(random));
    const std::string square =
        fmt::format("((x - {})^2 + {})/{}", centre[0],
                    dimension == 1 ? "0" : fmt::format("(y - {})^2", centre[1]), width * width);
    const double size = std::pow(width, dimension);
    EXPECT_NEAR(integral("exp(-" + square + ")", shape) / size, std::pow(pi, 0.5 * dimension), 0.01)
        << square;
    EXPECT_NEAR(integral(square + " < 1", shape) / size, dimension == 1 ? 2 : pi, 0.05) << square;
  }
}

TEST(Enclosures, MeasureAThinObliqueSheet) {
  for (const int dimension : {2, 3}) {
    const CellShape shape(Mesh::uniform(Block(dimension, {1, 1, 1}), {{}, {1, 1, 1}}), {});
    EXPECT_NEAR(integral("abs(x + 0.3*y - 0.6) < 1e-6", shape), 2e-6, 1e-9);
  }
}

TEST(Enclosures, FindTheLargestValueAndRuleOutAPositiveOne) {
  Region square;
  square.axes[0] = square.axes[1] = {0, 1};
  EXPECT_NEAR(largest_value(Encloser({parsed("x*(1 - x)*y*(1.4 - y)")}), square, 0), 0.25 * 0.49,
              1e-8);
  EXPECT_TRUE(is_nowhere_positive(Encloser({parsed("x*y - x - 0.01")}), square));
  EXPECT_FALSE(
      is_nowhere_positive(Encloser({parsed("(hypot(x - 0.3, y - 0.8) < 1e-5) - 0.5")}), square));
}

} // namespace
} // namespace kinemesh::internal
