#include <kinemesh/settings/key.h>

#include <algorithm>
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

/// Sections stand in the order in which people describe a problem, others after them.
std::tuple<std::ptrdiff_t, std::string> section_order(const std::string &path) {
  constexpr std::array order = {"",         "Domain", "Equation", "Stefan", "Flow",
                                "Boundary", "Time",   "Mesh",     "Scheme", "Output"};
  const std::size_t last_slash = path.rfind('/');
  const std::string section = last_slash == std::string::npos ? "" : path.substr(0, last_slash);
  const std::string top = section.substr(0, section.find('/'));
  return {std::ranges::find(order, top) - order.begin(), section};
}

} // namespace

const std::vector<Declaration> &declarations() {
  return table();
}

const std::vector<Declaration> &expectation_declarations() {
  return expectation_table();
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
  const auto place =
      std::ranges::upper_bound(table(), declaration, [](const auto &a, const auto &b) {
        return section_order(a.path) < section_order(b.path);
      });
  table().insert(place, std::move(declaration));
}

} // namespace kinemesh::internal
