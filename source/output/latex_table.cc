#include "table_cells.h"

#include <boost/algorithm/string/erase.hpp>
#include <boost/locale/utf.hpp>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace kinemesh::internal {
namespace {

using Style = Table::Style;

/// The fonts of plain pdflatex have the Latin letters but for these.
constexpr std::u32string_view latin_gaps = U"«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ";

/// What those fonts lack is set as mathematics, or else by its number.
std::string in_plain_fonts(const std::string &text) {
  static const std::map<char32_t, std::string_view> symbols = {
      {U'α', "\\alpha"},      {U'β', "\\beta"},   {U'γ', "\\gamma"},  {U'δ', "\\delta"},
      {U'ε', "\\varepsilon"}, {U'ζ', "\\zeta"},   {U'η', "\\eta"},    {U'θ', "\\theta"},
      {U'ι', "\\iota"},       {U'κ', "\\kappa"},  {U'λ', "\\lambda"}, {U'μ', "\\mu"},
      {U'ν', "\\nu"},         {U'ξ', "\\xi"},     {U'ο', "o"},        {U'π', "\\pi"},
      {U'ρ', "\\rho"},        {U'σ', "\\sigma"},  {U'τ', "\\tau"},    {U'υ', "\\upsilon"},
      {U'φ', "\\varphi"},     {U'χ', "\\chi"},    {U'ψ', "\\psi"},    {U'ω', "\\omega"},
      {U'Γ', "\\Gamma"},      {U'Δ', "\\Delta"},  {U'Θ', "\\Theta"},  {U'Λ', "\\Lambda"},
      {U'Ξ', "\\Xi"},         {U'Π', "\\Pi"},     {U'Σ', "\\Sigma"},  {U'Φ', "\\Phi"},
      {U'Ψ', "\\Psi"},        {U'Ω', "\\Omega"},  {U'≤', "\\leq"},    {U'≥', "\\geq"},
      {U'≠', "\\neq"},        {U'≈', "\\approx"}, {U'∞', "\\infty"},  {U'∂', "\\partial"},
      {U'∇', "\\nabla"},      {U'−', "-"},        {U'→', "\\to"}};
  namespace utf = boost::locale::utf;
  constexpr char32_t end_of_latin = 0x180;
  std::string result;
  for (auto at = text.begin(); at != text.end();) {
    const auto first = at;
    const char32_t code = utf::utf_traits<char>::decode(at, text.end());
    if (symbols.contains(code))
      result += fmt::format("\\ensuremath{{{}}}", symbols.at(code));
    else if ((code < end_of_latin && latin_gaps.find(code) == std::u32string_view::npos) ||
             std::u32string_view(U"–—‘’“”…").find(code) != std::u32string_view::npos)
      result.append(first, at);
    else
      result += fmt::format("{{[}}U+{:04X}]", static_cast<std::uint32_t>(code));
  }
  return result;
}

std::string escape_latex(const std::string &text) {
  // A bracket or a star that begins a row would be an argument of the \\ before it.
  return replace_characters(text, {{'[', "{[}"},
                                   {'*', "{*}"},
                                   {'|', "\\textbar{}"},
                                   {'`', "{`}"},
                                   {'\\', "\\textbackslash{}"},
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

std::string latex_cell(const Table::Cell &cell, const Column &column) {
  const std::string text = readable(cell, column);
  if (!std::holds_alternative<double>(cell))
    return cell.index() == 0 ? "--" : in_plain_fonts(escape_latex(text));
  const std::size_t e = text.find('e');
  if (e == std::string::npos)
    return fmt::format("${}$", text);
  return fmt::format("${} \\times 10^{{{}}}$", text.substr(0, e), std::stoi(text.substr(e + 1)));
}

/// In characters of the small type: an article's text, and the space between two columns.
constexpr std::size_t page_width = 68;
constexpr std::size_t column_gap = 2;

/// Longer text is broken into lines.
constexpr std::size_t widest_column = 24;

/// Of text on a page, with room for a caption.
constexpr std::size_t page_lines = 40;

using Columns = std::vector<std::size_t>;

/// The columns that tell the rows apart. In a table of runs, those lead up to the last of the
/// settings.
Columns naming_columns(const Table &table) {
  std::size_t count = 1;
  for (std::size_t c = 0; c < table.columns.size(); ++c)
    if (const std::string &heading = table.columns[c].heading;
        heading == "mover" || heading == "cells" || heading == "step")
      count = c + 1;
  Columns varying;
  for (std::size_t c = 0; c < std::min(count, table.columns.size()); ++c)
    if (std::ranges::any_of(table.rows,
                            [&](const auto &row) { return row[c] != table.rows[0][c]; }))
      varying.push_back(c);
  return varying;
}

/// An order stays beside its error, and so needs no other heading.
bool is_order_of_last(const Table &table, std::size_t c) {
  return c > 0 && table.columns[c].heading.ends_with(" order") &&
         table.columns[c - 1].heading.starts_with(
             boost::erase_last_copy(table.columns[c].heading, " order"));
}

/// A table as LaTeX sets it. One that is too wide for the page is split into parts, each of which
/// begins with the columns that name the rows. One that is too long is continued under new
/// headings.
class LatexTable {
public:
  explicit LatexTable(Table table) : table_(std::move(table)), naming_(naming_columns(table_)) {
    measure();
    if (std::ranges::all_of(parts_with(naming_),
                            [&](const Columns &part) { return width_of(part) <= page_width; }))
      return;
    // Those leave no room, so the rows get numbers.
    table_.columns.insert(table_.columns.begin(), {"row", Style::count});
    for (std::size_t r = 0; r < table_.rows.size(); ++r)
      table_.rows[r].insert(table_.rows[r].begin(), static_cast<double>(r + 1));
    naming_ = {0};
    measure();
  }

  std::string text() const {
    std::vector<std::string> pieces;
    for (const Columns &part : parts_with(naming_))
      for (std::size_t row = 1; row == 1 || row < cells_.size();) {
        std::string body;
        for (std::size_t lines = 0; row < cells_.size() && lines < page_lines; ++row) {
          body += line(part, row);
          lines += height_of(part, row);
        }
        std::string alignment;
        for (const std::size_t c : part)
          alignment += table_.columns[c].style == Style::text ? 'l' : 'r';
        pieces.push_back(
            fmt::format("\\begin{{tabular}}{{{}}}\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}",
                        alignment, line(part, 0), body));
        row = std::max<std::size_t>(row, 2);
      }
    return fmt::format("{{\\small\\setlength{{\\tabcolsep}}{{4pt}}\\noindent\n{}\\par}}\n",
                       fmt::join(pieces, "\\par\\medskip\\noindent\n"));
  }

private:
  void measure() {
    constexpr std::size_t power_of_ten = 3; // is so much wider than e-05
    Table shown = table_;
    for (std::size_t c = 0; c < shown.columns.size(); ++c)
      if (is_order_of_last(table_, c))
        shown.columns[c].heading = "order";
    cells_ = lines_of(shown, latex_cell);
    plain_ = lines_of(shown, readable);
    widths_.assign(shown.columns.size(), 0);
    for (std::size_t row = 0; row < plain_.size(); ++row)
      for (std::size_t c = 0; c < widths_.size(); ++c) {
        const bool has_power =
            row > 0 && shown.columns[c].style != Style::text && cells_[row][c].ends_with("}$");
        widths_[c] = std::clamp(plain_[row][c].size() + (has_power ? power_of_ten : 0), widths_[c],
                                widest_column);
      }
  }

  std::size_t width_of(const Columns &columns) const {
    std::size_t width = 0;
    for (const std::size_t c : columns)
      width += widths_[c] + column_gap;
    return width;
  }

  std::size_t height_of(const Columns &part, std::size_t row) const {
    std::size_t height = 1;
    for (const std::size_t c : part)
      if (const std::size_t length = plain_[row][c].size(); length > widest_column)
        height = std::max(height, 2 + length / widest_column);
    return height;
  }

  std::vector<Columns> parts_with(const Columns &repeated) const {
    std::vector<Columns> parts(1);
    for (std::size_t c = 0; c < widths_.size(); ++c) {
      Columns next = {c};
      if (c + 1 < widths_.size() && is_order_of_last(table_, c + 1))
        next.push_back(++c);
      if (width_of(parts.back()) + width_of(next) > page_width &&
          (repeated.empty() || c > repeated.back()))
        parts.push_back(repeated);
      parts.back().insert(parts.back().end(), next.begin(), next.end());
    }
    return parts;
  }

  std::string line(const Columns &part, std::size_t row) const {
    std::vector<std::string> cells;
    for (const std::size_t c : part)
      cells.push_back(
          plain_[row][c].size() > widest_column
              ? fmt::format(R"(\parbox[t]{{12em}}{{\raggedright {}\strut}})", cells_[row][c])
              : cells_[row][c]);
    return fmt::format("{} \\\\\n", fmt::join(cells, " & "));
  }

  Table table_;
  Columns naming_;
  std::vector<std::vector<std::string>> cells_; ///< the headings, and then each row
  std::vector<std::vector<std::string>> plain_; ///< the same without markup
  std::vector<std::size_t> widths_;
};

} // namespace

std::string Table::latex() const {
  return LatexTable(*this).text();
}

} // namespace kinemesh::internal
