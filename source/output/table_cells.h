// What the formats of a table share.
#pragma once

#include <kinemesh/output/table.h>

#include <map>

namespace kinemesh::internal {

std::string replace_characters(const std::string &text, const std::map<char, std::string> &forms);

/// As it is printed for a person.
std::string readable(const Table::Cell &cell, const Column &column);

/// The heading and each row, with every cell passed through format(cell, column).
template <typename Format>
std::vector<std::vector<std::string>> lines_of(const Table &table, const Format &format) {
  std::vector<std::vector<std::string>> lines(1 + table.rows.size());
  for (std::size_t c = 0; c < table.columns.size(); ++c)
    for (std::size_t r = 0; r < lines.size(); ++r)
      lines[r].push_back(format(
          r == 0 ? Table::Cell(table.columns[c].heading) : table.rows[r - 1][c], table.columns[c]));
  return lines;
}

} // namespace kinemesh::internal
