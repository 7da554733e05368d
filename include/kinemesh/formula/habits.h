// What people type in formulas out of habit from MATLAB, Python, Fortran and C.
#pragma once

#include <kinemesh/formula/scope.h>

namespace kinemesh::internal {

/// For a formula that could not be read: refuses it with the cure, if it shows such a habit.
void refuse_habits(const Text &formula, const Scope &scope);

/// What to write for a function of another language, such as "1 / tan(x)" for cot.
std::optional<std::string_view> cure_for_function(std::string_view name);

/// The comma in a call such as max(0,5,x), which may be meant as a decimal one.
std::optional<Text> doubtful_comma(const Text &formula);

} // namespace kinemesh::internal
