#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// The case files in share/kinemesh/cases beside the program's folder, sorted by name.
std::vector<std::filesystem::path> shipped_cases();

/// The file of that path if there is one, else the shipped case of that name.
std::filesystem::path find_case(const std::string &path_or_name);

} // namespace kinemesh::internal
