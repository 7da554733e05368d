#pragma once

#include <kinemesh/formula/scope.h>

namespace kinemesh::internal {

class Equation;
class Settings;

constexpr const char *equation_type_path = "Equation/Type";
constexpr const char *fields_path = "Equation/Fields";

/// What must be known of a kind of equation before a case can be read.
struct EquationType {
  /// Refuses a name that is not registered.
  static const EquationType &named(const Text &name);
  static const std::vector<EquationType> &all();

  std::string name;
  std::string noun;         ///< for messages, as "a flow"
  std::string section = {}; ///< of the keys that only this type has
  Unknowns unknowns = {};
  /// In place of those, if they depend on the case. It must not ask the settings for their scope.
  Unknowns (*unknowns_of)(const Settings &, int dimension) = nullptr;
  std::string with_fields = {};      ///< the type that takes its place if the case names its fields
  std::optional<int> dimension = {}; ///< if it has only one
  std::map<std::string, std::string> defaults = {}; ///< where they differ from the keys' own
  bool is_distributed = true;
  std::unique_ptr<Equation> (*read)(const Settings &);
};

/// A constant of this type, in the equation's own file, makes it a choice of Equation/Type.
struct EquationRegistration {
  explicit EquationRegistration(EquationType type);
};

} // namespace kinemesh::internal
