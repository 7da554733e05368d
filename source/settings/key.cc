#include <kinemesh/base/names.h>
#include <kinemesh/settings/key.h>

#include <algorithm>
#include <array>
#include <map>
#include <tuple>

namespace kinemesh::internal {
namespace {

std::vector<Declaration> &table() {
  static std::vector<Declaration> keys;
  return keys;
}

std::vector<Declaration> &expectation_table() {
  static std::vector<Declaration> keys;
  return keys;
}

/// By key and equation.
std::map<std::pair<std::string, std::string>, std::string> &equation_defaults() {
  static std::map<std::pair<std::string, std::string>, std::string> defaults;
  return defaults;
}

/// Sections stand in the order in which people describe a problem, others after them.
std::tuple<std::ptrdiff_t, std::string> section_order(const std::string &path) {
  constexpr std::array order = {"",         "Domain", "Equation", "Stefan", "Flow",
                                "Boundary", "Time",   "Mesh",     "Scheme", "Output"};
  const std::size_t last_slash = path.rfind('/');
  const std::string section = last_slash == std::string::npos ? "" : path.substr(0, last_slash);
  const std::string top = section.substr(0, section.find('/'));
  return {std::find(order.begin(), order.end(), top) - order.begin(), section};
}

} // namespace

const std::vector<Declaration> &declarations() {
  return table();
}

const std::vector<Declaration> &expectation_declarations() {
  return expectation_table();
}

EquationDefault::EquationDefault(const std::string &path, const std::string &equation,
                                 std::string text) {
  equation_defaults()[{path, equation}] = std::move(text);
}

const std::string *EquationDefault::find(const std::string &path, const Text &equation) {
  const auto found = equation_defaults().find({path, normal_spelling(equation.view())});
  return found == equation_defaults().end() ? nullptr : &found->second;
}

std::vector<std::string> keys_in(const std::string &section) {
  std::vector<std::string> paths;
  for (const Declaration &key : declarations())
    if (key.path.starts_with(section + "/"))
      paths.push_back(key.path);
  return paths;
}

void declare(Declaration declaration) {
  if (declaration.path.starts_with(expectations_section))
    return expectation_table().push_back(std::move(declaration));
  const auto place = std::upper_bound(
      table().begin(), table().end(), declaration,
      [](const auto &a, const auto &b) { return section_order(a.path) < section_order(b.path); });
  table().insert(place, std::move(declaration));
}

} // namespace kinemesh::internal
