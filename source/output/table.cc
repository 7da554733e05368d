#include "table_cells.h"

#include <kinemesh/output/table.h>

#include <boost/algorithm/string/replace.hpp>
#include <boost/algorithm/string/trim.hpp>
#include <boost/locale/utf.hpp>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace kinemesh::internal {
namespace {

using Style = Table::Style;

/// The apostrophe keeps a spreadsheet from reading text as a formula.
std::string quote_csv(std::string text) {
  if (text.find_first_of("=+-@\t\r") == 0)
    text.insert(0, 1, '\'');
  if (text.find_first_of(",\"\n\r") == std::string::npos)
    return text;
  return fmt::format("\"{}\"", boost::replace_all_copy(text, "\"", "\"\""));
}

} // namespace

std::string replace_characters(const std::string &text, const std::map<char, std::string> &forms) {
  std::string result;
  for (const char c : text)
    result += forms.contains(c) ? forms.at(c) : std::string(1, c);
  return result;
}

std::string readable(const Table::Cell &cell, const Column &column) {
  if (const auto *text = std::get_if<std::string>(&cell))
    return printable(*text);
  const auto *number = std::get_if<double>(&cell);
  if (number == nullptr)
    return "-";
  if (column.style == Style::significant)
    return fmt::format("{:.{}g}", *number, column.digits);
  if (column.style == Style::scientific ||
      (column.style == Style::fixed && std::abs(*number) >= 1e7))
    return fmt::format("{:.{}e}", *number, column.digits);
  return fmt::format("{:.{}f}", *number, column.style == Style::count ? 0 : column.digits);
}

std::string printable(const std::string &text) {
  namespace utf = boost::locale::utf;
  std::string line;
  for (auto at = text.begin(); at != text.end();) {
    const auto first = at;
    const utf::code_point code = utf::utf_traits<char>::decode(at, text.end());
    if (code == utf::illegal || code == utf::incomplete) {
      line += "\uFFFD";
      at = first + 1;
    } else {
      line +=
          code < ' ' || (code >= 0x7f && code < 0xa0) ? std::string(" ") : std::string(first, at);
    }
  }
  return line;
}

std::string escape_html(const std::string &text) {
  return replace_characters(
      text, {{'&', "&amp;"}, {'<', "&lt;"}, {'>', "&gt;"}, {'"', "&quot;"}, {'\'', "&#39;"}});
}

std::string shell_word(const std::string &text) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("_/.,=+-").find(c) != std::string_view::npos;
  };
  return !text.empty() && std::ranges::all_of(text, is_plain)
             ? text
             : fmt::format("'{}'", boost::replace_all_copy(text, "'", R"('\'')"));
}

void Table::drop_empty_columns() {
  for (std::ptrdiff_t c = std::ssize(columns) - 1; c >= 0; --c)
    if (std::ranges::all_of(rows, [&](const auto &row) { return row[c].index() == 0; })) {
      columns.erase(columns.begin() + c);
      for (auto &row : rows)
        row.erase(row.begin() + c);
    }
}

void Table::append(const Table &other) {
  const std::size_t first = rows.size();
  rows.resize(first + other.rows.size(), std::vector<Cell>(columns.size()));
  std::ptrdiff_t place = -1;
  for (std::size_t c = 0; c < other.columns.size(); ++c) {
    const auto found = std::ranges::find(columns, other.columns[c].heading, &Column::heading);
    place = found != columns.end() ? found - columns.begin() : place + 1;
    if (found == columns.end()) {
      columns.insert(columns.begin() + place, other.columns[c]);
      for (auto &row : rows)
        row.emplace(row.begin() + place);
    }
    for (std::size_t r = 0; r < other.rows.size(); ++r)
      rows[first + r][place] = other.rows[r][c];
  }
}

std::vector<std::vector<std::string>> Table::printed_cells() const {
  return lines_of(*this, readable);
}

std::string Table::text() const {
  auto lines = printed_cells();
  for (std::size_t c = 0; c < columns.size(); ++c) {
    std::size_t width = 0;
    for (const auto &line : lines)
      width = std::max(width, line[c].size());
    for (auto &line : lines)
      line[c].insert(columns[c].style == Style::text ? line[c].size() : 0, width - line[c].size(),
                     ' ');
  }
  std::string result;
  for (const auto &line : lines)
    result += boost::trim_right_copy(fmt::format("{}", fmt::join(line, "  "))) + "\n";
  return result;
}

std::string Table::csv() const {
  std::string result;
  const auto exact = [](const Cell &cell, const Column &) {
    if (const auto *text = std::get_if<std::string>(&cell))
      return quote_csv(*text);
    return cell.index() == 0 ? std::string() : fmt::format("{}", std::get<double>(cell));
  };
  for (const auto &line : lines_of(*this, exact))
    result += fmt::format("{}\n", fmt::join(line, ","));
  return result;
}

std::string Table::markdown() const {
  auto lines = lines_of(*this, [](const Cell &cell, const Column &column) {
    return replace_characters(
        readable(cell, column),
        {{'|', "\\|"}, {'*', "\\*"}, {'<', "\\<"}, {'`', "\\`"}, {'[', "\\["}, {'\\', "\\\\"}});
  });
  lines.insert(lines.begin() + 1, std::vector<std::string>(columns.size(), "---"));
  std::string result;
  for (const auto &line : lines)
    result += fmt::format("| {} |\n", fmt::join(line, " | "));
  return result;
}

std::string Table::html() const {
  const auto class_of = [](Style style, const std::string &text) {
    constexpr std::size_t longest_unbroken = 24;
    if (style != Style::text)
      return "";
    return text.size() > longest_unbroken ? " class=\"text long\"" : " class=\"text\"";
  };
  const auto lines = lines_of(*this, readable);
  std::string result = "<table>\n";
  for (const auto &line : lines) {
    result += "<tr>";
    for (std::size_t c = 0; c < columns.size(); ++c)
      result += fmt::format("<{0}{1}>{2}</{0}>", &line == lines.data() ? "th" : "td",
                            class_of(columns[c].style, line[c]), escape_html(line[c]));
    result += "</tr>\n";
  }
  return result + "</table>\n";
}

} // namespace kinemesh::internal
