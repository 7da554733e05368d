#include <kinemesh/output/key_reference.h>
#include <kinemesh/output/table.h>
#include <kinemesh/settings/equation_type.h>
#include <kinemesh/settings/key.h>

#include <fmt/format.h>

#include <filesystem>

namespace kinemesh::internal {
namespace {

std::string section_of(const Declaration &key) {
  return std::filesystem::path(key.path).parent_path();
}

Table::Cell default_of(const Declaration &key) {
  std::string text = key.default_text;
  for (const EquationType &type : EquationType::all())
    if (type.defaults.contains(key.path))
      text += fmt::format("; in {} {}", type.noun, type.defaults.at(key.path));
  return text.empty() ? Table::Cell() : text;
}

} // namespace

std::string key_reference() {
  std::vector<Declaration> keys = declarations();
  keys.insert(keys.end(), expectation_declarations().begin(), expectation_declarations().end());
  std::string page = "# Keys\n\nThis page is printed by `kinemesh keys`. A dash marks a key that "
                     "is empty by default.\n";
  for (auto key = keys.begin(); key != keys.end();) {
    const std::string section = section_of(*key);
    Table table{{{"Key"}, {"Default"}, {"Meaning"}}};
    for (; key != keys.end() && section_of(*key) == section; ++key)
      table.rows.push_back({key->path, default_of(*key), key->help});
    page +=
        fmt::format("\n{}{}", section.empty() ? "" : "## " + section + "\n\n", table.markdown());
  }
  return page;
}

} // namespace kinemesh::internal
