#include <kinemesh/base/point.h>

#include <fmt/format.h>

namespace kinemesh::internal {

std::string describe(const Point &point, int dimension) {
  std::string text;
  for (int d = 0; d < dimension; ++d)
    text += fmt::format("{}{} = {:.6g}", d > 0 ? ", " : "", axis_names[d], point[d]);
  return text;
}

} // namespace kinemesh::internal
