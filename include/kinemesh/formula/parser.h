#pragma once

#include <kinemesh/base/text.h>
#include <kinemesh/formula/formula.h>
#include <kinemesh/formula/scope.h>

namespace kinemesh::internal {

/// Limits that keep the recursion over a formula within the stack.
constexpr int max_parenthesis_depth = 100;
constexpr int max_formula_depth = 2000;

/// Reads one scalar formula, or refuses it with a caret under the fault.
Formula parse_formula(const Text &text, const Scope &scope, Dependence allowed);

} // namespace kinemesh::internal
