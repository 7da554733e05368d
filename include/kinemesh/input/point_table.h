#pragma once

#include <kinemesh/base/point.h>

#include <filesystem>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// The numbers in some named columns of a table, row by row. The columns may stand in any order and
/// among others. Cells may be separated by commas, tabs, spaces, or semicolons (then with decimal
/// commas), and may be quoted. Title rows above the header, empty rows and comments are passed
/// over. An optional column comes last, and is NaN if the table lacks it.
std::vector<std::vector<double>> read_columns(const std::filesystem::path &path,
                                              const std::vector<std::string> &names,
                                              const std::string &optional_name = "");

/// From the columns x, y, z.
std::vector<Point> read_points(const std::filesystem::path &path, int dimension);

} // namespace kinemesh::internal
