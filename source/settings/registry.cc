#include <kinemesh/base/error.h>
#include <kinemesh/settings/registry.h>

#include <fmt/format.h>

namespace kinemesh::internal {

void check_new_name(const std::string &name, bool is_taken, const char *kind) {
  if (name.empty() ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") != std::string::npos)
    throw InputError(
        fmt::format("'{}' cannot name a {}; use small letters, digits, '-' and '_'", name, kind));
  if (is_taken)
    throw InputError(
        fmt::format("there is a {} named '{}' already; choose another name", kind, name));
}

} // namespace kinemesh::internal
