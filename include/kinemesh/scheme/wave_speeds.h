#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/formula/enclosure.h>

namespace kinemesh::internal {

/// For a flux that is not convex, the waves between two states may be faster than those at either.
/// This finds their speeds at levels of u that are close enough to follow dF/du.
class WaveSpeeds {
public:
  /// A flux of second degree cannot be of that kind.
  static bool are_needed(const Component &u);

  explicit WaveSpeeds(const Equation &equation);

  /// For values of u in that range.
  void renew(Interval values, double time);

  /// Whether, over that range, all waves turn the same way as u grows.
  bool is_convex() const { return is_convex_; }
  double spacing() const { return spacing_; }

  /// The range of n . dF/du at the levels between two values; empty if there are none.
  Interval between(const Point &x, const Point &n, double a, double b) const;

private:
  void evaluate(const Point &x, Offset first, Offset count, VectorArray &speeds) const;

  int dimension_;
  Point centre_{};
  CoefficientEvaluator slopes_;
  Encloser roughness_;
  double time_ = 0;
  Array levels_;
  double spacing_ = 0; ///< the widest between them
  VectorArray at_centre_;
  bool is_convex_ = true;
};

} // namespace kinemesh::internal
