#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

namespace kinemesh::internal {

/// After the variables of the first field come those of the others; see of_field().
constexpr int max_fields = 32;
/// No case has this one, so its variables can stand for other things.
constexpr int spare_field = max_fields;
constexpr int variables_per_field = 12;
enum class Variable {
  x,
  y,
  z,
  t,
  u,
  u_x,
  u_y,
  u_z,
  u_xx,
  u_xy,
  u_xz,
  u_yy,
  u_yz,
  u_zz,
  u_min, ///< over the domain
  u_max
};
constexpr int variable_count =
    static_cast<int>(Variable::u) + (spare_field + 1) * variables_per_field;

/// What u or one of its derivatives is for another field.
constexpr Variable of_field(int field, Variable of_u) {
  return static_cast<Variable>(static_cast<int>(of_u) + field * variables_per_field);
}

constexpr Variable coordinate(int direction) {
  return static_cast<Variable>(direction);
}

constexpr Variable first_derivative(int direction) {
  return static_cast<Variable>(static_cast<int>(Variable::u_x) + direction);
}

constexpr Variable second_derivative(int a, int b) {
  const int low = a < b ? a : b;
  return static_cast<Variable>(static_cast<int>(Variable::u_xx) + a + b + (low > 0 ? 1 : 0));
}

struct ExternalFunction;
struct Operation;

/// An immutable expression in x, y, z, t, u and the derivatives of u. Formulas share their parts,
/// so they form a graph, and copies are cheap. Constants are folded and neutral elements dropped as
/// a formula is built.
class Formula {
public:
  Formula(double constant = 0);
  Formula(Variable variable);

  /// An operator or function of operations.h, applied to as many arguments as it takes.
  static Formula call(std::string_view operation, std::vector<Formula> arguments);

  static Formula call(std::shared_ptr<const ExternalFunction> function,
                      std::vector<Formula> arguments);

  std::optional<double> constant() const;
  std::optional<Variable> variable() const;
  const Operation *operation() const; ///< null unless it is the call of one
  const std::shared_ptr<const ExternalFunction> &function() const; ///< likewise
  const std::vector<Formula> &arguments() const;

  bool is_zero() const { return constant() == 0.0; }
  bool depends_on(Variable variable) const;
  bool depends_only_on(Variable variable) const;
  bool depends_on_position() const {
    return depends_on(Variable::x) || depends_on(Variable::y) || depends_on(Variable::z);
  }

  /// Whether the formula is a + b * variable by its form. A zero second derivative would not show
  /// that: it is zero for steps and kinks too.
  bool is_affine_in(Variable variable) const;

  /// The longest chain of operations.
  int depth() const;

  /// The same for all copies of a formula, and so a key under which to remember work on it.
  const void *identity() const { return node_.get(); }

  Formula derivative(Variable variable) const;
  Formula substitute(Variable variable, const Formula &replacement) const;

private:
  struct Node;
  explicit Formula(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

  std::shared_ptr<const Node> node_;
};

Formula operator+(const Formula &a, const Formula &b);
Formula operator-(const Formula &a, const Formula &b);
Formula operator*(const Formula &a, const Formula &b);
Formula operator/(const Formula &a, const Formula &b);
Formula operator-(const Formula &a);

} // namespace kinemesh::internal
