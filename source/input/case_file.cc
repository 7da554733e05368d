#include "key_recorder.h"

#include <kinemesh/base/error.h>
#include <kinemesh/base/names.h>
#include <kinemesh/base/text_file.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/settings/readers.h>

#include <boost/algorithm/string/trim.hpp>

#include <set>
#include <sstream>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t max_include_depth = 16;
constexpr int most_includes = 1000;
constexpr std::uintmax_t most_included_megabytes = 16;

/// A logical line: physical ones joined at a trailing backslash, without comments.
struct Statement {
  std::string text;
  std::vector<Origin::Line> lines;
};

/// A backslash keeps a '#' from starting a comment.
std::string without_comment(const std::string &line) {
  std::string kept;
  for (std::size_t i = 0; i < line.size() && line[i] != '#'; ++i)
    kept += line[i] == '\\' && line[i + 1] == '#' ? line[++i] : line[i];
  return kept;
}

std::vector<Statement> split_statements(const std::string &text) {
  std::vector<Statement> statements;
  std::istringstream stream(text);
  std::string line;
  bool continued = false;
  for (int number = 1; std::getline(stream, line); ++number) {
    boost::trim(line);
    if (line.starts_with('#') || (line.empty() && !continued))
      continue;
    if (!continued)
      statements.emplace_back();
    std::string kept = without_comment(line);
    continued = kept.ends_with('\\') || kept.ends_with("\\ ");
    if (continued)
      kept.erase(kept.rfind('\\'));
    statements.back().lines.push_back({statements.back().text.size(), number});
    statements.back().text += kept;
  }
  return statements;
}

class PrmReader {
public:
  explicit PrmReader(Settings &settings) : settings_(settings) {}

  /// `section` is the path, with its closing slash, at which the file was included.
  void read(const std::string &text, const fs::path &path, const std::string &section) {
    enum Keyword { set, subsection, end, include };
    std::error_code ignored;
    open_files_.push_back(fs::weakly_canonical(path, ignored));
    KeyRecorder recorder(settings_);
    std::vector<std::pair<std::string, Text>> sections;

    for (const Statement &statement : split_statements(text)) {
      const Text line(statement.text, {path.string(), "", statement.lines});
      const std::size_t gap = std::min(line.view().find_first_of(" \t="), line.view().size());
      const Text rest = line.substr(gap).trimmed();
      const std::string current = sections.empty() ? section : sections.back().first;
      const bool is_named =
          line.substr(0, gap).is("subsection") || line.substr(0, gap).is("include");
      if (!is_named && !nearest_name(line.substr(0, gap).view(), {"set"}) &&
          line.view().find('=') != std::string::npos)
        line.refuse("write a key as 'set Key = value'; a value that goes on needs a '\\' at the "
                    "end of the line before");
      switch (readers::position_among(line.substr(0, gap), {"set", "subsection", "end", "include"},
                                      "statement")) {
      case set:
        // An expectation is about the case that states it, not about those that build on that.
        if (open_files_.size() == 1 || !current.starts_with(expectations_section))
          read_assignment(statement, line.substr(gap), path, current, recorder);
        break;
      case subsection:
        sections.emplace_back(declared_section(current, rest), line);
        break;
      case end:
        if (sections.empty() || !rest.empty())
          line.refuse(rest.empty() ? "this 'end' closes no subsection; remove it"
                                   : "nothing may follow 'end'");
        sections.pop_back();
        break;
      default:
        read_include(rest, path, current);
      }
    }
    if (!sections.empty())
      sections.back().second.refuse("this subsection is never closed; add 'end'");
    found_keys_ = found_keys_ || !recorder.empty();
    open_files_.pop_back();
  }

  bool found_keys() const { return found_keys_; }

private:
  static void read_assignment(const Statement &statement, const Text &assignment,
                              const fs::path &path, const std::string &section,
                              KeyRecorder &recorder) {
    const std::size_t equals = assignment.view().find('=');
    if (equals == std::string_view::npos)
      assignment.trimmed().refuse("the '=' is missing; write 'set Key = value'");
    const Text name = assignment.substr(0, equals).trimmed();
    const std::size_t start = statement.text.find('=') + 1;
    Origin origin{path.string(), "", statement.lines};
    for (Origin::Line &line : origin.lines)
      line.offset -= std::min(line.offset, start);
    recorder.set(section + name.str(), name, statement.text.substr(start), origin);
  }

  static std::string declared_section(const std::string &parent, const Text &name) {
    if (parent == expectations_section) {
      if (name.empty() || name.view().find('/') != std::string_view::npos)
        name.refuse("an expectation needs a name, without '/'");
      return parent + name.str() + "/";
    }
    if (const std::optional<std::string> field = field_of_section(parent, name.str()))
      return fmt::format("{}Field {}/", parent, *field);
    std::set<std::string> children;
    if (parent.empty())
      children.emplace(expectations_section.substr(0, expectations_section.size() - 1));
    for (const Declaration &key : declarations())
      if (const std::size_t slash = key.path.find('/', parent.size());
          key.path.starts_with(parent) && slash != std::string::npos)
        children.insert(key.path.substr(parent.size(), slash - parent.size()));
    if (children.empty())
      name.refuse(fmt::format("'{}' has no subsections; is an 'end' missing above?",
                              parent.substr(0, parent.size() - 1)));
    const std::vector<std::string> names(children.begin(), children.end());
    return parent + names[readers::position_among(name, names, "subsection")] + "/";
  }

  void read_include(const Text &name, const fs::path &from, const std::string &section) {
    const fs::path path =
        from.parent_path() / boost::trim_copy_if(name.str(), [](char c) { return c == '"'; });
    std::error_code error;
    if (!fs::is_regular_file(path, error))
      name.refuse(fmt::format("there is no file {}; includes are relative to the including file",
                              path.string()));
    if (std::ranges::count(open_files_, fs::weakly_canonical(path, error)) > 0)
      name.refuse("this include makes a cycle; remove it");
    if (open_files_.size() > max_include_depth)
      name.refuse(fmt::format("includes nest deeper than {}", max_include_depth));
    if (++includes_ > most_includes)
      name.refuse(fmt::format("the case includes more than {} files in all; include each only once",
                              most_includes));
    if ((included_bytes_ += fs::file_size(path, error)) > most_included_megabytes << 20)
      name.refuse(fmt::format("the case includes more than {} MB in all; include each file only "
                              "once, and put tables in files of their own",
                              most_included_megabytes));
    read(read_text_file(path, "case file"), path, section);
  }

  Settings &settings_;
  std::vector<fs::path> open_files_;
  bool found_keys_ = false;
  int includes_ = 0;
  std::uintmax_t included_bytes_ = 0;
};

} // namespace

Settings parse_case(const std::string &text, const fs::path &path) {
  Settings settings(path.string());
  bool found_keys = false;
  if (boost::trim_left_copy(text).starts_with('{')) {
    KeyRecorder recorder(settings);
    read_json_case(text, path.string(), recorder);
    found_keys = !recorder.empty();
  } else {
    PrmReader reader(settings);
    reader.read(text, path, "");
    found_keys = reader.found_keys();
  }
  if (!found_keys)
    throw InputError(path.string() + ": this case file is empty or sets no key; 'kinemesh show "
                                     "template' prints one to start from");
  return settings;
}

Settings read_case_file(const fs::path &path) {
  return parse_case(read_text_file(path, "case file"), path);
}

} // namespace kinemesh::internal
