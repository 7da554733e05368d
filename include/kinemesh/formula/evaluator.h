#pragma once

#include <kinemesh/base/point.h>
#include <kinemesh/formula/formula.h>
#include <kinemesh/formula/operations.h>

#include <span>
#include <vector>

namespace kinemesh::internal {

/// The points at which to evaluate: an array for each coordinate and for u, and one time. An array
/// that no formula uses may be null.
struct Arguments {
  std::array<const double *, max_dimension> x = {};
  double t = 0;
  const double *u = nullptr;
  const double *const *others = nullptr; ///< for the variables after u, by their numbers
};

/// Evaluates several formulas together. They are flattened into a list of operations in which each
/// distinct subexpression stands once. Each operation then runs over a block of points at a time,
/// so the cost of interpreting is spread over the block and the arithmetic runs in SIMD lanes.
class Evaluator {
public:
  explicit Evaluator(const std::vector<Formula> &formulas);

  /// Writes formula k at point i to results[k][i]. Safe to call from several threads; allocates
  /// only on a thread's first call.
  void evaluate(const Arguments &arguments, std::ptrdiff_t count,
                std::span<double *const> results) const;

  std::size_t operation_count() const { return instructions_.size(); }

private:
  friend class Encloser;
  struct Compiler;

  /// Values are numbered: first the variables, then constants and results as they were met.
  struct Instruction {
    const Operation *operation;
    std::shared_ptr<const ExternalFunction> function; ///< in place of that
    std::array<int, max_arity> operands;
    int result;
    bool uniform; ///< depends on t alone, so one evaluation serves the block
  };

  /// Where a value's block lives: in `constants_`, or in the thread's scratch space.
  struct Storage {
    bool constant;
    std::ptrdiff_t offset;
  };

  void assign_scratch();

  std::vector<Instruction> instructions_;
  std::vector<Storage> storage_;
  std::vector<int> results_;
  std::vector<double> constants_;
  std::ptrdiff_t scratch_size_ = 0;
};

/// One value, for set-up code and tests.
double evaluate(const Formula &formula, const Point &point, double t = 0, double u = 0);

} // namespace kinemesh::internal
