#include <kinemesh/formula/data_table.h>
#include <kinemesh/output/case_writer.h>
#include <kinemesh/output/files.h>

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

std::string case_text(const Settings &settings, const std::string &data) {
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
    const std::string value =
        escaped(key.path == data_path ? data : settings.resolved_text(key.path));
    text += fmt::format("{}set {} ={}{}\n", indent(), escaped(path.filename().string()),
                        value.empty() ? "" : " ", value);
  }
  close_until({});
  return text;
}

} // namespace

std::string resolved_case(const Settings &settings) {
  return case_text(settings, settings.resolved_text(data_path));
}

void write_case(const std::filesystem::path &folder, const Settings &settings) {
  std::string data;
  for (const auto &table : settings.scope().tables()) {
    const std::string file = fmt::format("data-{}.csv", table->name());
    write_file(folder / file, table->text());
    data += fmt::format("{}{} = {}", data.empty() ? "" : "; ", table->name(), file);
  }
  write_file(folder / "case.prm", case_text(settings, data));
}

} // namespace kinemesh::internal
