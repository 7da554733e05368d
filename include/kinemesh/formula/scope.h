#pragma once

#include <kinemesh/base/text.h>
#include <kinemesh/formula/operations.h>

#include <map>
#include <string>

namespace kinemesh::internal {

/// What a formula may depend on; each allows more than the one before.
enum class Dependence { constant, space, space_time, space_time_solution, derivatives };

/// The names that a case's formulas may use: the variables of its dimension, pi, the built-in
/// functions, and its own definitions.
class Scope {
public:
  enum class Solution { scalar, flow };

  explicit Scope(int dimension, Solution solution = Solution::scalar);

  int dimension() const { return dimension_; }

  /// Of boundary, initial and exact values.
  int components() const { return solution_ == Solution::flow ? dimension_ : 1; }
  bool is_flow() const { return solution_ == Solution::flow; }

  /// Adds `name = formula`. The name may hide a function, but not a variable or pi.
  void define(const Text &name, const Text &formula);

  void define(const Text &name, ExternalFunction function);

  bool defines(std::string_view name) const { return values_.contains(name); }

  /// The formula that a name stands for. Refuses an unknown name, and one that depends on too much.
  Formula value(const Text &name, Dependence allowed) const;

  /// Applies a function. Refuses an unknown name and a wrong number of arguments.
  Formula call(const Text &name, std::vector<Formula> arguments) const;

private:
  void check_new(const Text &name) const;

  int dimension_;
  Solution solution_;
  std::map<std::string, Formula, std::less<>> values_;
  std::map<std::string, std::shared_ptr<const ExternalFunction>, std::less<>> functions_;
};

} // namespace kinemesh::internal
