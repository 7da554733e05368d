#pragma once

#include <kinemesh/formula/scope.h>

namespace kinemesh::internal {

/// How a report writes a type of equation whose terms the case does not spell out. A constant of
/// this type in the equation's own file declares it. Symbols stand between spaces, and a star makes
/// one a vector.
struct WrittenForm {
  struct Symbol {
    std::string name;
    std::string path; ///< of the key that gives its value
  };

  WrittenForm(const std::string &type, std::vector<std::string> equations,
              std::vector<Symbol> symbols);

  /// Null for the transport equation and its systems.
  static const WrittenForm *of(const std::string &type);

  std::vector<std::string> equations;
  std::vector<Symbol> symbols;
};

/// The text of a wall's key before a word and after it, unless the case has defined that word.
std::optional<std::array<Text, 2>> split_at(const Text &text, const std::string &word,
                                            const Scope &scope);

} // namespace kinemesh::internal
