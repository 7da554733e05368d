#pragma once

#include <kinemesh/base/point.h>

#include <filesystem>
#include <vector>

namespace kinemesh::internal {

/// Reads points from a table with columns named x, y, z, in any order and among others. Cells may
/// be separated by commas, tabs, spaces, or semicolons (then with decimal commas), and may be
/// quoted. Title rows above the header, empty rows and comments are passed over.
std::vector<Point> read_points(const std::filesystem::path &path, int dimension);

} // namespace kinemesh::internal
