#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/base/interval.h>
#include <kinemesh/formula/evaluator.h>

// Interval arithmetic on formulas. It shows what a formula may do between the points at which it is
// sampled, so that no feature is missed by bad luck.
namespace kinemesh::internal {

/// A box of arguments.
struct Region {
  static constexpr int time_axis = max_dimension;
  static constexpr int value_axis = max_dimension + 1;

  Interval &t() { return axes[time_axis]; }
  Interval &u() { return axes[value_axis]; }

  std::array<Interval, max_dimension + 2> axes = {{{0, 0}, {0, 0}, {0, 0}, {0, 0}, {0, 0}}};
};

/// What is known of a formula within a region.
struct Enclosure {
  /// Whether a polynomial of low degree may fail to follow it.
  bool is_rough() const { return jumps || kinks || is_steep(); }
  bool is_steep() const { return steepness > 1; }

  /// Holds all its values but for rounding, and more if a variable stands in it twice.
  Interval range;
  /// Each function has a scale on which it bends, such as 2 for the argument of tanh. This is the
  /// most such scales that any argument spans.
  double steepness = 0;
  bool jumps = false;
  bool kinks = false;
  /// It holds an exponential so large that a quotient by it is flat.
  bool is_huge = false;
  bool turns = false; ///< it holds a square that passes through zero
};

/// For one thread only. It takes a function from a program for smooth, and samples its range.
class Encloser {
public:
  /// Of several formulas, it gives the hull of the ranges and the roughness of any.
  explicit Encloser(const std::vector<Formula> &formulas);

  Enclosure operator()(const Region &region) const;

  /// False if all are polynomials.
  bool can_be_rough() const { return can_be_rough_; }

  struct Operands;

private:
  struct Instruction {
    Enclosure (*rule)(const Operands &);
    const Operation *operation;
    std::shared_ptr<const ExternalFunction> function;
    std::array<int, max_arity> operands;
    int result;
  };

  std::vector<Instruction> instructions_;
  std::vector<int> results_;
  mutable std::vector<Enclosure> values_;
  bool can_be_rough_ = false;
};

/// The places that divide [0, 1] into panels on which something is smooth.
struct Cuts {
  /// `enclose` takes a part of [0, 1]. The tests are limited, so that an endless oscillation, or a
  /// condition that the ranges can never decide, does not take for ever.
  explicit Cuts(FunctionRef<Enclosure(Interval)> enclose, int most_tests = 800)
      : tests_left(most_tests) {
    divide(enclose, {0, 1}, 0);
  }

  std::vector<double> places; ///< in ascending order
  Interval trace;             ///< holds the jumps, the kinks and the steepest parts

  int tests_left; ///< negative if they did not suffice

private:
  /// Returns whether the part is steep.
  bool divide(FunctionRef<Enclosure(Interval)> enclose, Interval part, int depth);
};

/// The largest value that a search finds a formula to take in a region, or `floor` if that is more.
double largest_value(const Encloser &formula, const Region &region, double floor);

/// False if the formula is positive somewhere in the region, and also if that cannot be ruled out.
bool is_nowhere_positive(const Encloser &formula, const Region &region);

} // namespace kinemesh::internal
