#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace kinemesh::internal {

/// The spelling under which keys and choices are compared: lower case, with single spaces between
/// words and none around a slash.
std::string normal_spelling(std::string_view name);

/// The member `name` of each item.
template <typename Items>
std::vector<std::string> names_of(const Items &items) {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const auto &item : items)
    names.push_back(item.name);
  return names;
}

/// The candidate that `name` is most likely a misspelling of, if any is near enough.
std::optional<std::string> nearest_name(std::string_view name,
                                        const std::vector<std::string> &candidates);

/// The end of a message on an unknown name: "; did you mean 'b'?" or "; choose from a, b, c".
std::string suggestion(std::string_view name, const std::vector<std::string> &candidates);

} // namespace kinemesh::internal
