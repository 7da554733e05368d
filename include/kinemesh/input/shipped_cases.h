#pragma once

#include <kinemesh/settings/key.h>

#include <filesystem>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// The case files in share/kinemesh/cases beside the library's folder, sorted by name.
std::vector<std::filesystem::path> shipped_cases();

/// The file of that path if there is one, else the shipped case of that name.
std::filesystem::path find_case(const std::string &path_or_name);

/// For a key that names a table, or is empty. The file is looked for beside the case file, and then
/// beside the shipped cases, so that a copy of one of those finds its tables.
Reader<std::filesystem::path> table_reader();

} // namespace kinemesh::internal
