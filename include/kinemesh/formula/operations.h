#pragma once

#include <kinemesh/formula/formula.h>

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

namespace kinemesh::internal {

/// Built-in operations take up to three arguments, and a function from a program x, y, z, t and u.
constexpr int max_arity = 5;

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

class DataTable;
struct Enclosure;
struct Interval;

/// A function that a program has written in C++, or a table. Unless it has exact derivatives, they
/// are central differences, over a small part of each argument's magnitude or of `scale`, whichever
/// is larger.
struct ExternalFunction {
  int arity;
  std::function<double(std::span<const double>)> value;
  double scale = 1;
  std::function<ExternalFunction(int argument)> exact_derivative = {};
  std::function<Enclosure(std::span<const Interval>)> enclose = {}; ///< without it, it is sampled
  std::shared_ptr<const DataTable> table = {};

  void evaluate(const Operation::Operands &operands, std::ptrdiff_t count, double *result) const;
  ExternalFunction derivative(int argument) const;
};

const std::vector<Operation> &operations();

/// Null if there is none of that name.
const Operation *find_operation(std::string_view name);

} // namespace kinemesh::internal
