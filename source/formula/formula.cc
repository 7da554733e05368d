#include <kinemesh/formula/formula.h>
#include <kinemesh/formula/operations.h>

#include <algorithm>
#include <bitset>
#include <cmath>
#include <stdexcept>
#include <string>
#include <unordered_map>

namespace kinemesh::internal {

struct Formula::Node {
  std::optional<double> constant = {};
  std::optional<Variable> variable = {};
  const Operation *operation = nullptr;
  std::shared_ptr<const ExternalFunction> function = {};
  std::vector<Formula> arguments = {};
  std::bitset<variable_count> dependencies = {};
  std::bitset<variable_count> nonlinearities = {};
  int depth = 0;
};

namespace {

/// Whole powers up to this one become products: pow() costs as much as some twenty of them.
constexpr double largest_expanded_power = 16;

std::optional<Formula> simplified_power(const Formula &base, double exponent) {
  if (exponent == 0)
    return 1;
  if (exponent == 1)
    return base;
  if (exponent == 0.5)
    return Formula::call("sqrt", {base});
  if (exponent != std::round(exponent) || std::abs(exponent) > largest_expanded_power)
    return std::nullopt;
  if (exponent < 0)
    return 1 / Formula::call("pow", {base, -exponent});
  const double half = std::floor(exponent / 2);
  const Formula root = Formula::call("pow", {base, half});
  return 2 * half == exponent ? root * root : root * root * base;
}

/// Multiplying by such a number is exact.
bool is_power_of_two(const Formula &factor) {
  int exponent = 0;
  return std::frexp(factor.constant().value_or(0), &exponent) == 0.5;
}

/// The two factors of (a * 2^m) * 2^n become one, as in the derivative of u^2 / 2.
std::optional<Formula> merged_factors(const Formula &product, const Formula &factor) {
  if (product.operation() != find_operation("*") || !is_power_of_two(factor) ||
      !is_power_of_two(product.arguments().back()))
    return std::nullopt;
  const Formula both = product.arguments().back() * factor;
  return is_power_of_two(both) ? std::optional(product.arguments().front() * both) : std::nullopt;
}

std::optional<Formula> simplified(std::string_view name, const std::vector<Formula> &arguments) {
  const Formula &a = arguments.front();
  const Formula &b = arguments[std::min<std::size_t>(1, arguments.size() - 1)];
  if ((name == "+" && a.is_zero()) || (name == "*" && (a.constant() == 1.0 || b.is_zero())))
    return b;
  if ((name == "+" || name == "-") && b.is_zero())
    return a;
  if ((name == "*" || name == "/") && (a.is_zero() || b.constant() == 1.0))
    return a;
  if (name == "/" && is_power_of_two(b))
    return a * (1 / b);
  if (name == "+" && a.identity() == b.identity())
    return a * 2;
  if (name == "*" && b.constant())
    return merged_factors(a, b);
  if (name == "pow" && b.constant())
    return simplified_power(a, *b.constant());
  if (name == "if" && a.constant() && !std::isnan(*a.constant()))
    return a.is_zero() ? arguments.back() : b;
  if (name == "if" && b.constant() && b.constant() == arguments.back().constant())
    return b;
  return std::nullopt;
}

/// Maps a graph from the leaves up, visiting each shared part once. Parts that do not hold the
/// variable go to `leaf` whole.
template <typename Leaf, typename Branch>
Formula transform(const Formula &formula, Variable variable, const Leaf &leaf, const Branch &branch,
                  std::unordered_map<const void *, Formula> &done) {
  if (formula.arguments().empty() || !formula.depends_on(variable))
    return leaf(formula);
  if (const auto found = done.find(formula.identity()); found != done.end())
    return found->second;
  std::vector<Formula> images;
  for (const Formula &argument : formula.arguments())
    images.push_back(transform(argument, variable, leaf, branch, done));
  return done[formula.identity()] = branch(formula, std::move(images));
}

Formula chain_rule(const Formula &f, const std::vector<Formula> &slopes) {
  Formula total;
  for (int k = 0; k < std::ssize(slopes); ++k)
    if (!slopes[k].is_zero())
      total =
          total +
          slopes[k] * Formula::call(std::make_shared<ExternalFunction>(f.function()->derivative(k)),
                                    f.arguments());
  return total;
}

} // namespace

Formula::Formula(double constant) : node_(std::make_shared<Node>(Node{.constant = constant})) {}

Formula::Formula(Variable variable)
    : node_(std::make_shared<Node>(Node{.variable = variable,
                                        .dependencies = std::bitset<variable_count>(1)
                                                        << static_cast<std::size_t>(variable)})) {}

Formula Formula::call(std::string_view operation, std::vector<Formula> arguments) {
  Node node{.operation = find_operation(operation)};
  if (node.operation == nullptr || node.operation->arity != static_cast<int>(arguments.size()))
    throw std::logic_error("no such operation: " + std::string(operation));

  for (const Formula &argument : arguments) {
    node.dependencies |= argument.node_->dependencies;
    node.nonlinearities |= argument.node_->nonlinearities;
    node.depth = std::max(node.depth, argument.depth() + 1);
  }
  const auto &in_first = arguments.front().node_->dependencies;
  const auto &in_last = arguments.back().node_->dependencies;
  if (operation == "*")
    node.nonlinearities |= in_first & in_last;
  else if (operation == "/")
    node.nonlinearities |= in_last;
  else if (operation == "if")
    node.nonlinearities |= in_first;
  else if (operation != "+" && operation != "-")
    node.nonlinearities = node.dependencies;

  if (node.dependencies.none()) {
    std::array<double, max_arity> values{};
    for (std::size_t k = 0; k < arguments.size(); ++k)
      values[k] = *arguments[k].constant();
    double result = 0;
    node.operation->evaluate({values.data(), &values[1], &values[2]}, 1, &result);
    return result;
  }
  if (auto simpler = simplified(operation, arguments))
    return *simpler;
  node.arguments = std::move(arguments);
  return Formula(std::make_shared<const Node>(std::move(node)));
}

Formula Formula::call(std::shared_ptr<const ExternalFunction> function,
                      std::vector<Formula> arguments) {
  Node node{.function = std::move(function), .arguments = std::move(arguments)};
  std::vector<double> constants;
  for (const Formula &argument : node.arguments) {
    node.nonlinearities = node.dependencies |= argument.node_->dependencies;
    node.depth = std::max(node.depth, argument.depth() + 1);
    constants.push_back(argument.constant().value_or(0));
  }
  if (node.dependencies.none())
    return node.function->value(constants);
  return Formula(std::make_shared<const Node>(std::move(node)));
}

std::optional<double> Formula::constant() const {
  return node_->constant;
}
std::optional<Variable> Formula::variable() const {
  return node_->variable;
}
const Operation *Formula::operation() const {
  return node_->operation;
}
const std::shared_ptr<const ExternalFunction> &Formula::function() const {
  return node_->function;
}
const std::vector<Formula> &Formula::arguments() const {
  return node_->arguments;
}
int Formula::depth() const {
  return node_->depth;
}

bool Formula::depends_on(Variable variable) const {
  return node_->dependencies[static_cast<std::size_t>(variable)];
}

bool Formula::depends_only_on(Variable variable) const {
  return node_->dependencies.count() == (depends_on(variable) ? 1 : 0);
}

bool Formula::is_affine_in(Variable variable) const {
  return !node_->nonlinearities[static_cast<std::size_t>(variable)];
}

Formula Formula::derivative(Variable variable) const {
  std::unordered_map<const void *, Formula> done;
  return transform(
      *this, variable,
      [&](const Formula &leaf) { return Formula(leaf.variable() == variable ? 1 : 0); },
      [](const Formula &f, std::vector<Formula> slopes) {
        if (f.function())
          return chain_rule(f, slopes);
        std::vector<Formula> values = f.arguments();
        values.resize(max_arity);
        slopes.resize(max_arity);
        return f.operation()->derivative(
            {f, values[0], values[1], values[2], slopes[0], slopes[1], slopes[2]});
      },
      done);
}

Formula Formula::substitute(Variable variable, const Formula &replacement) const {
  std::unordered_map<const void *, Formula> done;
  return transform(
      *this, variable,
      [&](const Formula &leaf) { return leaf.variable() == variable ? replacement : leaf; },
      [](const Formula &f, std::vector<Formula> arguments) {
        return f.function() ? call(f.function(), std::move(arguments))
                            : call(f.operation()->name, std::move(arguments));
      },
      done);
}

Formula operator+(const Formula &a, const Formula &b) {
  return Formula::call("+", {a, b});
}
Formula operator-(const Formula &a, const Formula &b) {
  return Formula::call("-", {a, b});
}
Formula operator*(const Formula &a, const Formula &b) {
  return Formula::call("*", {a, b});
}
Formula operator/(const Formula &a, const Formula &b) {
  return Formula::call("/", {a, b});
}
Formula operator-(const Formula &a) {
  return -1 * a;
}

} // namespace kinemesh::internal
