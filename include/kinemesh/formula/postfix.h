#pragma once

#include <kinemesh/formula/scope.h>

namespace kinemesh::internal {

/// A number or a name; or an operator or a function, which takes the last so many operands.
struct Token {
  Text text;
  std::size_t operands = 0;
};

/// A formula as it was typed, with nothing folded or substituted, in postfix order. It refuses what
/// parse_formula() does.
std::vector<Token> parse_to_postfix(const Text &text, const Scope &scope);

} // namespace kinemesh::internal
