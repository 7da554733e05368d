#include <kinemesh/output/table.h>

#include <boost/algorithm/string/replace.hpp>
#include <boost/algorithm/string/trim.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace kinemesh::internal {
namespace {

using Style = Table::Style;

std::string replace_characters(const std::string &text, const std::map<char, std::string> &forms) {
  std::string result;
  for (const char c : text)
    result += forms.contains(c) ? forms.at(c) : std::string(1, c);
  return result;
}

std::string escape_latex(const std::string &text) {
  return replace_characters(text, {{'\\', "\\textbackslash{}"},
                                   {'~', "\\textasciitilde{}"},
                                   {'^', "\\textasciicircum{}"},
                                   {'<', "\\textless{}"},
                                   {'>', "\\textgreater{}"},
                                   {'&', "\\&"},
                                   {'%', "\\%"},
                                   {'$', "\\$"},
                                   {'#', "\\#"},
                                   {'_', "\\_"},
                                   {'{', "\\{"},
                                   {'}', "\\}"}});
}

/// The apostrophe keeps a spreadsheet from reading text as a formula.
std::string quote_csv(std::string text) {
  if (text.find_first_of("=+-@") == 0)
    text.insert(0, 1, '\'');
  if (text.find_first_of(",\"\n") == std::string::npos)
    return text;
  return fmt::format("\"{}\"", boost::replace_all_copy(text, "\"", "\"\""));
}

std::string readable(const Table::Cell &cell, const Column &column) {
  if (const auto *text = std::get_if<std::string>(&cell))
    return *text;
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

} // namespace

std::string escape_html(const std::string &text) {
  return replace_characters(
      text, {{'&', "&amp;"}, {'<', "&lt;"}, {'>', "&gt;"}, {'"', "&quot;"}, {'\'', "&#39;"}});
}

void Table::drop_empty_columns() {
  for (std::ptrdiff_t c = std::ssize(columns) - 1; c >= 0; --c)
    if (std::ranges::all_of(rows, [&](const auto &row) { return row[c].index() == 0; })) {
      columns.erase(columns.begin() + c);
      for (auto &row : rows)
        row.erase(row.begin() + c);
    }
}

std::string Table::text() const {
  auto lines = lines_of(*this, readable);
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

std::string Table::latex() const {
  const auto lines = lines_of(*this, [](const Cell &cell, const Column &column) {
    const std::string text = readable(cell, column);
    if (!std::holds_alternative<double>(cell))
      return cell.index() == 0 ? std::string("--") : escape_latex(text);
    const std::size_t e = text.find('e');
    if (e == std::string::npos)
      return fmt::format("${}$", text);
    return fmt::format("${} \\times 10^{{{}}}$", text.substr(0, e), std::stoi(text.substr(e + 1)));
  });
  std::string alignment;
  for (const Column &column : columns)
    alignment += column.style == Style::text ? 'l' : 'r';
  std::string result = fmt::format("\\begin{{tabular}}{{{}}}\n\\hline\n", alignment);
  for (const auto &line : lines)
    result += fmt::format("{} \\\\\n{}", fmt::join(line, " & "),
                          &line == lines.data() ? "\\hline\n" : "");
  return result + "\\hline\n\\end{tabular}\n";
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
