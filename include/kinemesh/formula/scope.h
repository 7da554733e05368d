#pragma once

#include <kinemesh/base/text.h>
#include <kinemesh/formula/operations.h>

#include <map>
#include <optional>
#include <string>

namespace kinemesh::internal {

/// What a formula may depend on; each allows more than the one before.
enum class Dependence { constant, space, space_time, space_time_solution, derivatives };

/// The fields that a solution shows. The first so many are the components of the unknown.
struct Unknowns {
  std::vector<std::string> fields = {"u"};
  int components = 1;
  /// Whether each field is an unknown of its own, with its keys in a subsection.
  bool is_system = false;
};

bool is_identifier(std::string_view name);

/// The names that a case's formulas may use: its own definitions, and where those do not hide them,
/// the variables, pi and the built-in functions.
class Scope {
public:
  explicit Scope(int dimension, const Unknowns &unknowns = {});

  int dimension() const { return dimension_; }

  /// Of boundary, initial and exact values.
  int components() const { return unknowns_.components; }
  const Unknowns &unknowns() const { return unknowns_; }

  /// Adds `name = formula`. The name may hide any built-in one but x, y, z, t and u, in which the
  /// equation itself is written.
  void define(const Text &name, const Text &formula);

  void define(const Text &name, ExternalFunction function);

  /// Gives a name to a formula, in place of any earlier meaning.
  void bind(const Text &name, const Formula &formula);

  bool defines(std::string_view name) const { return values_.contains(name); }

  /// The formula that a name stands for. Refuses an unknown name, and one that depends on too much.
  Formula value(const Text &name, Dependence allowed) const;

  /// Applies a function. Refuses an unknown name and a wrong number of arguments.
  Formula call(const Text &name, std::vector<Formula> arguments) const;

  const std::vector<std::shared_ptr<const DataTable>> &tables() const { return tables_; }

  /// Of the first table that was called with a number beyond its rows.
  const std::optional<std::string> &excess() const { return excess_; }

  /// Functions that make a number of a whole solution, where formulas may have those. The first
  /// gives nothing for another name, and the second takes the name of a wall.
  std::function<std::optional<Formula>(const Text &name, const std::vector<Formula> &arguments)>
      reduce;
  std::function<Formula(const Text &wall)> inflow;

private:
  std::optional<Formula> find_built_in(std::string name) const;
  void check_new(const Text &name) const;
  [[noreturn]] void refuse_function(const Text &name) const;

  int dimension_;
  Unknowns unknowns_;
  std::vector<std::string> variable_names_; ///< by their numbers
  std::map<std::string, Formula, std::less<>> values_;
  std::map<std::string, std::shared_ptr<const ExternalFunction>, std::less<>> functions_;
  std::vector<std::shared_ptr<const DataTable>> tables_;
  mutable std::optional<std::string> excess_;
};

} // namespace kinemesh::internal
