#pragma once

#include <kinemesh/base/point.h>

#include <numbers>

namespace kinemesh::internal {

/// In the last two, x is the radius. The number is the power of it in a volume.
enum class Coordinates { cartesian = 0, cylindrical = 1, spherical = 2 };

/// What the positions of a grid mean.
struct Chart {
  bool is_radial() const { return coordinates != Coordinates::cartesian; }
  bool is_periodic(int direction) const { return period[direction] > 0; }
  bool is_periodic() const { return period != Point{}; }

  /// The true volume for a unit of the coordinates' own: 1, 2 pi r or 4 pi r^2. It takes numbers
  /// and formulas.
  template <typename Number>
  Number weight(const Number &radius) const {
    if (coordinates == Coordinates::spherical)
      return 4 * std::numbers::pi * radius * radius;
    return is_radial() ? 2 * std::numbers::pi * radius : Number(1);
  }

  Coordinates coordinates = Coordinates::cartesian;
  Point period{}; ///< the length of the box in each direction whose walls are joined, or else zero
  Point repeat{}; ///< the distance after which the solution repeats in space, or zero as on a ring
};

} // namespace kinemesh::internal
