#include <kinemesh/base/error.h>
#include <kinemesh/base/text.h>
#include <kinemesh/input/point_table.h>
#include <kinemesh/input/text_file.h>

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <sstream>

namespace kinemesh::internal {
namespace {

/// Runs of blanks count as one separator.
std::vector<Text> split_cells(const Text &row, char separator) {
  std::vector<Text> cells;
  const std::string_view text = row.view();
  bool quoted = false;
  for (std::size_t begin = 0, i = 0; i <= text.size(); ++i) {
    if (i < text.size() && text[i] == '"')
      quoted = !quoted;
    if (i < text.size() && (quoted || text[i] != separator))
      continue;
    const Text cell = row.substr(begin, i - begin).trimmed();
    if (cell.view().size() > 1 && cell.view().starts_with('"') && cell.view().ends_with('"'))
      cells.push_back(cell.substr(1, cell.view().size() - 2).trimmed());
    else if (separator != ' ' || !cell.empty())
      cells.push_back(cell);
    begin = i + 1;
  }
  return cells;
}

/// A spreadsheet's error values begin with '#' too, and a row that holds one must not vanish.
bool is_comment(std::string_view row) {
  constexpr std::array errors = {"#N/A",  "#DIV/0!", "#VALUE!", "#REF!",
                                 "#NUM!", "#NAME?",  "#NULL!"};
  return row.starts_with('#') && std::none_of(errors.begin(), errors.end(), [&](const char *error) {
           return row.starts_with(error);
         });
}

struct Header {
  char separator;
  std::size_t width;
  std::vector<std::size_t> columns;
};

std::optional<Header> read_header(const Text &row, const std::vector<std::string> &names,
                                  const std::string &optional_name) {
  for (const char separator : {',', ';', '\t', ' '}) {
    const std::vector<Text> cells = split_cells(row, separator);
    Header header{separator, cells.size(), {}};
    const auto find = [&](const std::string &name) {
      const auto is_named = [&](const Text &cell) { return cell.is(name); };
      if (name.empty() || std::count_if(cells.begin(), cells.end(), is_named) != 1)
        return false;
      header.columns.push_back(std::find_if(cells.begin(), cells.end(), is_named) - cells.begin());
      return true;
    };
    if (std::all_of(names.begin(), names.end(), find)) {
      find(optional_name);
      return header;
    }
  }
  return std::nullopt;
}

double read_number(const Text &cell) {
  std::string digits = cell.substr(cell.view().starts_with('+') ? 1 : 0).str();
  std::replace(digits.begin(), digits.end(), ',', '.');
  double value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (error != std::errc() || end != digits.data() + digits.size() || !std::isfinite(value))
    cell.refuse(cell.empty() ? "a number is missing here" : "this is not a number");
  return value;
}

} // namespace

std::vector<std::vector<double>> read_columns(const std::filesystem::path &path,
                                              const std::vector<std::string> &names,
                                              const std::string &optional_name) {
  std::istringstream stream(read_text_file(path, "table"));
  std::optional<Header> header;
  std::vector<std::vector<double>> rows;
  std::string line;
  for (int number = 1; std::getline(stream, line); ++number) {
    const Text row(line, {path.string(), "", {{0, number}}});
    if (line.find_first_not_of(" \t,;\"") == std::string::npos || is_comment(row.trimmed().view()))
      continue;
    if (!header) {
      header = read_header(row, names, optional_name);
      continue;
    }
    std::vector<Text> cells = split_cells(row, header->separator);
    while (cells.size() > header->width && cells.back().empty())
      cells.pop_back();
    if (cells.size() > header->width ||
        cells.size() <= *std::max_element(header->columns.begin(), header->columns.end()))
      row.refuse(fmt::format(
          "this row has {} cells, but the header has {}; decimal commas need ';' between the cells",
          cells.size(), header->width));
    auto &numbers = rows.emplace_back(names.size() + (optional_name.empty() ? 0 : 1), NAN);
    for (std::size_t k = 0; k < header->columns.size(); ++k)
      numbers[k] = read_number(cells[header->columns[k]]);
  }
  if (!header)
    throw InputError(fmt::format("{}: found no header; begin the table with the row {}",
                                 path.string(), fmt::join(names, ",")));
  if (rows.empty())
    throw InputError(fmt::format("{}: there are no numbers below the header {}", path.string(),
                                 fmt::join(names, ",")));
  return rows;
}

std::vector<Point> read_points(const std::filesystem::path &path, int dimension) {
  std::vector<Point> points;
  for (const auto &row : read_columns(path, {axis_names.begin(), axis_names.begin() + dimension}))
    std::copy(row.begin(), row.end(), points.emplace_back().begin());
  return points;
}

} // namespace kinemesh::internal
