#pragma once

#include <algorithm>
#include <limits>

namespace kinemesh::internal {

/// The numbers from `lower` to `upper`. It starts empty.
struct Interval {
  static Interval between(double a, double b) { return a < b ? Interval{a, b} : Interval{b, a}; }
  static Interval whole() { return {Interval().upper, Interval().lower}; }

  /// Passes over NaN.
  void include(double value) {
    lower = value < lower ? value : lower;
    upper = value > upper ? value : upper;
  }
  void include(const Interval &other) {
    lower = std::min(lower, other.lower);
    upper = std::max(upper, other.upper);
  }

  bool contains(double value) const { return lower <= value && value <= upper; }
  double width() const { return upper - lower; }
  double middle() const { return 0.5 * (lower + upper); }
  /// The largest absolute value in it, and the least.
  double magnitude() const { return std::max(-lower, upper); }
  double least_magnitude() const { return std::max({0.0, lower, -upper}); }

  double lower = std::numeric_limits<double>::infinity();
  double upper = -std::numeric_limits<double>::infinity();
};

} // namespace kinemesh::internal
