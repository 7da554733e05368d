#include <kinemesh/base/error.h>
#include <kinemesh/base/names.h>
#include <kinemesh/base/text.h>

#include <fmt/format.h>

#include <algorithm>

namespace kinemesh::internal {
namespace {

constexpr std::string_view blanks = " \t\r\n";

/// A long line is quoted only this far to each side of the fault.
constexpr std::size_t quoted_context = 60;

bool continues_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

std::size_t columns(std::string_view utf8) {
  return utf8.size() - std::count_if(utf8.begin(), utf8.end(), continues_character);
}

} // namespace

Text::Text(std::string value, Origin origin)
    : whole_(std::make_shared<const Whole>(Whole{std::move(value), std::move(origin)})),
      view_(whole_->value) {}

bool Text::is(std::string_view word) const {
  return normal_spelling(view_) == normal_spelling(word);
}

Text Text::substr(std::size_t begin, std::size_t length) const {
  Text piece = *this;
  piece.view_ = view_.substr(std::min(begin, view_.size()), length);
  return piece;
}

Text Text::trimmed() const {
  const std::size_t first = view_.find_first_not_of(blanks);
  if (first == std::string_view::npos)
    return substr(0, 0);
  return substr(first, view_.find_last_not_of(blanks) + 1 - first);
}

std::vector<Text> Text::split(char separator) const {
  std::vector<Text> pieces;
  if (trimmed().empty())
    return pieces;
  std::size_t begin = 0;
  int depth = 0;
  for (std::size_t i = 0; i < view_.size(); ++i) {
    depth += static_cast<int>(view_[i] == '(') - static_cast<int>(view_[i] == ')');
    if (view_[i] == separator && depth <= 0) {
      pieces.push_back(substr(begin, i - begin).trimmed());
      begin = i + 1;
    }
  }
  pieces.push_back(substr(begin).trimmed());
  return pieces;
}

std::size_t Text::line_index() const {
  const auto &lines = whole_->origin.lines;
  std::size_t index = 0;
  while (index + 1 < lines.size() && lines[index + 1].offset <= offset())
    ++index;
  return index;
}

std::filesystem::path Text::path() const {
  const std::filesystem::path folder =
      is_from_file() ? std::filesystem::path(whole_->origin.source).parent_path() : "";
  return std::filesystem::absolute(folder / view_).lexically_normal();
}

std::string Text::place() const {
  const Origin &origin = whole_->origin;
  if (origin.lines.empty())
    return origin.source;
  return fmt::format("{}:{}", origin.source, origin.lines[line_index()].number);
}

void Text::refuse(const std::string &message) const {
  const auto &[value, origin] = *whole_;
  std::string report = place() + ": " + (origin.key.empty() ? "" : origin.key + ": ") + message;
  if (value.empty())
    throw InputError(report);

  const std::size_t line = line_index();
  std::size_t begin = origin.lines.empty() ? 0 : std::min(origin.lines[line].offset, offset());
  std::size_t end = line + 1 < origin.lines.size() ? origin.lines[line + 1].offset : value.size();
  begin = std::max(begin, offset() - std::min(offset(), quoted_context));
  end = std::min({end, value.size(), offset() + quoted_context});
  while (begin > 0 && continues_character(value[begin]))
    --begin;
  while (end < value.size() && continues_character(value[end]))
    ++end;

  std::string quote = value.substr(begin, end - begin);
  std::replace_if(
      quote.begin(), quote.end(), [](unsigned char c) { return c < ' '; }, ' ');
  const std::size_t indent = columns(std::string_view(quote).substr(0, offset() - begin));
  const std::size_t width = std::max<std::size_t>(1, columns(view_.substr(0, end - offset())));
  throw InputError(fmt::format("{}\n    {}\n    {}{}", report, quote, std::string(indent, ' '),
                               std::string(width, '^')));
}

} // namespace kinemesh::internal
