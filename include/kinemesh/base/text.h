#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace kinemesh::internal {

/// Where a value was typed.
struct Origin {
  /// A physical line of a file, and the offset at which it begins in the value.
  struct Line {
    std::size_t offset;
    int number;
  };

  std::string source;           ///< a file name or a command-line option
  std::string key = {};         ///< the key that the value belongs to, if any
  std::vector<Line> lines = {}; ///< several for a continued value, none outside a file
};

/// A piece of the user's input that remembers its origin, so that whoever finds a fault in it can
/// point at the place.
class Text {
public:
  Text(std::string value, Origin origin);

  std::string_view view() const { return view_; }
  std::string str() const { return std::string(view_); }
  bool empty() const { return view_.empty(); }

  /// Whether the text is `word`, apart from letter case and spacing.
  bool is(std::string_view word) const;

  Text substr(std::size_t begin, std::size_t length = std::string_view::npos) const;
  Text trimmed() const;

  /// The trimmed pieces between separators that stand outside parentheses. Empty text has none.
  std::vector<Text> split(char separator) const;

  bool is_from_file() const { return !whole_->origin.lines.empty(); }

  /// The text as an absolute path. One from a file is relative to that file.
  std::filesystem::path path() const;

  /// "file:line", or the option.
  std::string place() const;

  /// Throws an InputError with the place, the key, the message, and carets under this piece.
  [[noreturn]] void refuse(const std::string &message) const;

private:
  struct Whole {
    std::string value;
    Origin origin;
  };

  std::size_t offset() const { return view_.data() - whole_->value.data(); }
  std::size_t line_index() const;

  std::shared_ptr<const Whole> whole_;
  std::string_view view_;
};

} // namespace kinemesh::internal
