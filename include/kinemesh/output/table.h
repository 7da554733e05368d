#pragma once

#include <kinemesh/base/quantities.h>

#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace kinemesh::internal {

/// A table of results that can be printed, and saved as CSV, LaTeX and HTML.
struct Table {
  using Style = NumberStyle;

  using Cell = std::variant<std::monostate, std::string, double>;
  static Cell cell(const std::optional<double> &number) { return number ? Cell(*number) : Cell(); }

  /// Removes the columns in which no row has anything.
  void drop_empty_columns();

  /// Adds the rows of another table, matching the columns by their headings.
  void append(const Table &other);

  /// The headings, and then each row.
  std::vector<std::vector<std::string>> printed_cells() const;

  std::string text() const;
  std::string csv() const; ///< with full precision
  std::string latex() const;
  std::string html() const;
  std::string markdown() const;

  std::vector<Column> columns;
  std::vector<std::vector<Cell>> rows = {};
};

/// One line of valid UTF-8: control characters become spaces, and stray bytes the replacement
/// character.
std::string printable(const std::string &text);

std::string escape_html(const std::string &text);

/// Quoted, if a shell would take it for anything but one word.
std::string shell_word(const std::string &text);

} // namespace kinemesh::internal
