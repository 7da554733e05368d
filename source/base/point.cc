#include <kinemesh/base/point.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {

double distance(const Point &a, const Point &b) {
  return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

std::string describe(const Point &point, int dimension) {
  std::string text;
  for (int d = 0; d < dimension; ++d)
    text += fmt::format("{}{} = {:.6g}", d > 0 ? ", " : "", axis_names[d], point[d]);
  return text;
}

} // namespace kinemesh::internal
