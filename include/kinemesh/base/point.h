#pragma once

#include <array>
#include <string>

namespace kinemesh::internal {

constexpr int max_dimension = 3;

/// Coordinates beyond the case's dimension are zero.
using Point = std::array<double, max_dimension>;

constexpr std::array<const char *, max_dimension> axis_names = {"x", "y", "z"};

double distance(const Point &a, const Point &b);

/// "x = 0.5, y = 1", for messages.
std::string describe(const Point &point, int dimension);

} // namespace kinemesh::internal
