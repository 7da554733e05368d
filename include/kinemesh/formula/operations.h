#pragma once

#include <kinemesh/formula/formula.h>

#include <array>
#include <cstddef>
#include <string_view>
#include <vector>

namespace kinemesh::internal {

constexpr int max_arity = 3;

/// An operator or a function: how to evaluate it on arrays and how to differentiate it.
struct Operation {
  using Operands = std::array<const double *, max_arity>;

  /// f(a, b, c) and the derivatives of its arguments.
  struct Call {
    Formula f, a, b, c, da, db, dc;
  };

  std::string_view name;
  int arity;
  void (*evaluate)(const Operands &operands, std::ptrdiff_t count, double *result);
  Formula (*derivative)(const Call &call);
};

const std::vector<Operation> &operations();

/// Null if there is none of that name.
const Operation *find_operation(std::string_view name);

} // namespace kinemesh::internal
