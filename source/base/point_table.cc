#include <kinemesh/base/error.h>
#include <kinemesh/base/point_table.h>
#include <kinemesh/base/text_file.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <regex>
#include <sstream>

namespace kinemesh::internal {
namespace {

/// Within quotes, a quote is written twice.
Text unquoted(const Text &cell) {
  const Text inner = cell.substr(1, cell.view().size() - 2).trimmed();
  std::string text = inner.str();
  for (std::size_t at = 0; (at = text.find(R"("")", at)) != std::string::npos; ++at)
    text.erase(at, 1);
  return text == inner.view() ? inner : Text(text, {cell.place()});
}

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
      cells.push_back(unquoted(cell));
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
  return row.starts_with('#') &&
         std::ranges::none_of(errors, [&](const char *error) { return row.starts_with(error); });
}

/// A quoted cell may hold line breaks. Returns how many further lines it has added to the row.
int complete_row(std::string &row, std::istream &lines, char separator, const Origin &origin) {
  const auto has_odd_quotes = [](const std::string &text) {
    return std::ranges::count(text, '"') % 2 == 1;
  };
  if (!has_odd_quotes(row))
    return 0;
  const Text first(row, origin);
  if (!split_cells(first, separator).back().view().starts_with('"'))
    return 0;
  int count = 0;
  for (std::string line; std::getline(lines, line);) {
    row += ' ' + line;
    ++count;
    if (has_odd_quotes(line))
      return count;
  }
  first.refuse("a quote in this row is never closed");
}

struct Header {
  char separator;
  std::size_t width;
  std::vector<std::optional<std::size_t>> columns;
};

/// The one cell with that name, or else the one that adds a unit to it, as in "x [m]".
std::optional<std::size_t> find_column(const std::vector<Text> &cells, const std::string &name) {
  for (const char *const ends : {"", "[("}) {
    const auto is_named = [&](const Text &cell) {
      return cell.substr(0, cell.view().find_first_of(ends)).is(name);
    };
    if (std::ranges::count_if(cells, is_named) == 1)
      return std::ranges::find_if(cells, is_named) - cells.begin();
  }
  return std::nullopt;
}

/// The first `required` names must be there.
std::optional<Header> read_header(const Text &row, const std::vector<std::string> &names,
                                  std::size_t required) {
  for (const char separator : {',', ';', '\t', ' '}) {
    const std::vector<Text> cells = split_cells(row, separator);
    Header header{separator, cells.size(), {}};
    for (const std::string &name : names)
      header.columns.push_back(find_column(cells, name));
    if (std::count(header.columns.begin(), header.columns.begin() + required, std::nullopt) == 0)
      return header;
  }
  return std::nullopt;
}

bool is_blank(const std::string &line) {
  return line.find_first_not_of(" \t,;\"") == std::string::npos;
}

/// Reads on to the header, and counts the lines. If no plain row is one, a comment may be, as NumPy
/// writes it.
std::optional<Header> find_header(std::istringstream &lines, int &number,
                                  const std::vector<std::string> &names, std::size_t required) {
  for (const bool in_comment : {false, true}) {
    lines.clear();
    lines.seekg(0);
    number = 0;
    for (std::string line; std::getline(lines, line);) {
      ++number;
      const Text row = Text(line, {}).trimmed();
      if (is_comment(row.view()) != in_comment)
        continue;
      if (auto header = read_header(row.substr(in_comment ? 1 : 0), names, required))
        return header;
    }
  }
  return std::nullopt;
}

std::optional<double> number_in(const Text &cell) {
  std::string digits = cell.substr(cell.view().starts_with('+') ? 1 : 0).str();
  std::ranges::replace(digits, ',', '.');
  double value = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (error != std::errc() || end != digits.data() + digits.size() || !std::isfinite(value))
    return std::nullopt;
  return value;
}

/// A cell such as 1,500 is a thousand times larger where commas group digits. Semicolons between
/// the cells show that they do not, and so does a cell such as 0,25 between tabs or spaces. Beside
/// decimal commas, it is 1.500 that is in doubt.
class CommaCheck {
public:
  explicit CommaCheck(char separator)
      : separator_(separator), has_decimal_commas_(separator == ';') {}

  void see(const Text &cell) {
    static const std::regex grouped(R"([+-]?[1-9]\d{0,2},\d{3})");
    static const std::regex dotted(R"([+-]?[1-9]\d{0,2}\.\d{3})");
    constexpr std::size_t longest_dotted = 8;
    if (!dotted_ && cell.view().size() <= longest_dotted && std::regex_match(cell.str(), dotted))
      dotted_ = cell;
    if (cell.view().find(',') == std::string_view::npos || !number_in(cell))
      return;
    has_commas_ = true;
    if (has_decimal_commas_)
      return;
    if (!std::regex_match(cell.str(), grouped))
      has_decimal_commas_ = separator_ != ',';
    else if (!doubtful_)
      doubtful_ = cell;
  }

  void finish() const {
    if (doubtful_ && !has_decimal_commas_)
      doubtful_->refuse("this comma may group thousands or be a decimal one; write the number with "
                        "a point or no mark, or put ';' between the cells");
    if (dotted_ && has_commas_)
      dotted_->refuse("other cells have decimal commas, so this point may group thousands; write "
                      "all numbers with the same decimal mark, and no other");
  }

private:
  char separator_;
  bool has_decimal_commas_;
  bool has_commas_ = false;
  std::optional<Text> doubtful_;
  std::optional<Text> dotted_;
};

/// Without the empty ones at the end.
std::vector<Text> filled_cells(const Text &row, char separator) {
  std::vector<Text> cells = split_cells(row, separator);
  while (!cells.empty() && cells.back().empty())
    cells.pop_back();
  return cells;
}

/// The one under which a row is two numbers or more. A comma comes late, as it may be a decimal
/// one.
std::optional<char> separator_of_numbers(const Text &row) {
  for (const char separator : {';', '\t', ',', ' '})
    if (const std::vector<Text> cells = filled_cells(row, separator);
        cells.size() > 1 &&
        std::ranges::all_of(cells, [](const Text &cell) { return number_in(cell).has_value(); }))
      return separator;
  return std::nullopt;
}

} // namespace

double read_number(const Text &cell) {
  const std::optional<double> value = number_in(cell);
  if (!value)
    cell.refuse(cell.empty() ? "a number is missing here" : "this is not a number");
  return *value;
}

std::vector<std::vector<Text>> read_rows(const std::filesystem::path &path,
                                         const std::string &text) {
  std::vector<Text> lines;
  std::istringstream stream(text);
  int number = 0;
  for (std::string line; std::getline(stream, line);)
    if (const Text row(line, {path.string(), "", {{0, ++number}}});
        !is_blank(line) && !is_comment(row.trimmed().view()))
      lines.push_back(row);
  auto first = std::ranges::find_if(
      lines, [](const Text &row) { return separator_of_numbers(row).has_value(); });
  if (first == lines.end())
    throw InputError(fmt::format("{}: found no row of numbers alone; give the arguments and "
                                 "then the value in each row, and remove other columns",
                                 path.string()));
  const char separator = separator_of_numbers(*first).value();
  const std::size_t width = filled_cells(*first, separator).size();

  // A faulty row at the top must not pass for a title.
  const auto is_data = [&](const Text &row) {
    const std::vector<Text> cells = split_cells(row, separator);
    const auto numbers = static_cast<std::size_t>(
        std::ranges::count_if(cells, [](const Text &cell) { return number_in(cell).has_value(); }));
    return numbers >= (cells.size() == width ? 1 : std::min(cells.size(), width));
  };
  while (first != lines.begin() && is_data(first[-1]))
    --first;

  std::vector<std::vector<Text>> rows;
  for (; first != lines.end(); ++first)
    if (const std::size_t count = rows.emplace_back(filled_cells(*first, separator)).size();
        count != width)
      first->refuse(fmt::format(
          "this row has {} cells, but the first row of numbers has {}; {}", count, width,
          separator == ',' && count > width ? "decimal commas need ';' between the cells"
                                            : "give each row all its cells"));
  CommaCheck commas(separator);
  for (const std::vector<Text> &row : rows)
    std::ranges::for_each(row, [&](const Text &cell) { commas.see(cell); });
  commas.finish();
  return rows;
}

std::vector<std::vector<std::optional<Text>>>
read_cells(const std::filesystem::path &path, const std::vector<std::string> &names,
           const std::vector<std::string> &optional_names) {
  std::vector<std::string> all_names = names;
  all_names.insert(all_names.end(), optional_names.begin(), optional_names.end());
  std::istringstream stream(read_text_file(path, "table"));
  int number = 0;
  const std::optional<Header> header = find_header(stream, number, all_names, names.size());
  if (!header)
    throw InputError(fmt::format("{}: found no header that names each of the columns {} once; "
                                 "begin the table with such a row",
                                 path.string(), fmt::join(names, ",")));
  std::vector<std::vector<std::optional<Text>>> rows;
  CommaCheck commas(header->separator);
  for (std::string line; std::getline(stream, line);) {
    const Origin origin{path.string(), "", {{0, ++number}}};
    if (is_blank(line) || is_comment(Text(line, origin).trimmed().view()))
      continue;
    number += complete_row(line, stream, header->separator, origin);
    const Text row(line, origin);
    std::vector<Text> cells = split_cells(row, header->separator);
    while (cells.size() > header->width && cells.back().empty())
      cells.pop_back();
    if (cells.size() > header->width ||
        cells.size() <= *std::max_element(header->columns.begin(), header->columns.end()))
      row.refuse(fmt::format("this row has {} cells, but the header has {}; {}", cells.size(),
                             header->width,
                             header->separator == ',' && cells.size() > header->width
                                 ? "decimal commas need ';' between the cells"
                                 : "give each column a name and each row all its cells"));
    auto &chosen = rows.emplace_back();
    for (const std::optional<std::size_t> &column : header->columns)
      if (chosen.emplace_back(column ? std::optional(cells[*column]) : std::nullopt))
        commas.see(cells[*column]);
  }
  commas.finish();
  if (rows.empty())
    throw InputError(fmt::format("{}: there are no numbers below the header {}", path.string(),
                                 fmt::join(names, ",")));
  return rows;
}

std::vector<Point> read_points(const std::filesystem::path &path, int dimension) {
  std::vector<Point> points;
  for (const auto &cells :
       read_cells(path, {axis_names.begin(), axis_names.begin() + dimension}, {}))
    std::ranges::transform(
        cells, points.emplace_back().begin(),
        [](const std::optional<Text> &cell) { return read_number(cell.value()); });
  return points;
}

} // namespace kinemesh::internal
