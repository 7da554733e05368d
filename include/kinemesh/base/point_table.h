#pragma once

#include <kinemesh/base/point.h>
#include <kinemesh/base/text.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// The cells in some named columns of a table, row by row. The columns may stand in any order and
/// among others. Cells may be separated by commas, tabs, spaces, or semicolons (then with decimal
/// commas), and may be quoted. Title rows above the header, empty rows and comments are passed
/// over. The optional columns come last, and hold nothing if the table lacks them.
std::vector<std::vector<std::optional<Text>>>
read_cells(const std::filesystem::path &path, const std::vector<std::string> &names,
           const std::vector<std::string> &optional_names);

double read_number(const Text &cell);

/// The rows of a table that holds only numbers, in two columns or more. It need not have a header.
/// `text` is that of the file.
std::vector<std::vector<Text>> read_rows(const std::filesystem::path &path,
                                         const std::string &text);

/// From the columns x, y, z.
std::vector<Point> read_points(const std::filesystem::path &path, int dimension);

} // namespace kinemesh::internal
