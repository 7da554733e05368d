#include <kinemesh/output/case_writer.h>

#include <boost/algorithm/string/replace.hpp>
#include <fmt/format.h>

#include <sstream>

namespace kinemesh::internal {
namespace {

constexpr std::size_t line_width = 100;

std::string comment(const std::string &text, const std::string &indent) {
  std::string result;
  std::string line = indent + "#";
  std::istringstream words(text);
  for (std::string word; words >> word; line.append(" ").append(word))
    if (line.size() + 1 + word.size() > line_width) {
      result += line + "\n";
      line = indent + "#";
    }
  return result + line + "\n";
}

/// Keeps a value on its line, and its '#' and final backslash from being read as syntax.
std::string escaped(std::string value) {
  boost::replace_all(value, "\n", " ");
  boost::replace_all(value, "\r", " ");
  boost::replace_all(value, "#", "\\#");
  return value.ends_with('\\') ? value + "\t#" : value;
}

} // namespace

std::string resolved_case(const Settings &settings) {
  std::string text = "# Kinemesh case file, format 1, with every key resolved.\n";
  std::vector<std::string> open;
  const auto indent = [&] { return std::string(2 * open.size(), ' '); };
  const auto close_until = [&](const std::vector<std::string> &path) {
    while (open.size() > path.size() || !std::equal(open.begin(), open.end(), path.begin())) {
      open.pop_back();
      text += indent() + "end\n";
    }
  };

  std::string last_help;
  for (const Declaration &key : settings.keys()) {
    const std::filesystem::path path = key.path;
    const std::filesystem::path parent = path.parent_path();
    const std::vector<std::string> sections(parent.begin(), parent.end());
    close_until(sections);
    while (open.size() < sections.size()) {
      text += fmt::format("\n{}subsection {}\n", indent(), sections[open.size()]);
      open.push_back(sections[open.size()]);
    }
    if (key.help != last_help)
      text += comment(key.help, indent());
    last_help = key.help;
    const std::string value = escaped(settings.resolved_text(key.path));
    text += fmt::format("{}set {} ={}{}\n", indent(), escaped(path.filename().string()),
                        value.empty() ? "" : " ", value);
  }
  close_until({});
  return text;
}

} // namespace kinemesh::internal
