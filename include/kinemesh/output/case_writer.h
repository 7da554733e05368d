#pragma once

#include <kinemesh/settings/settings.h>

#include <string>

namespace kinemesh::internal {

/// A case file that sets every key, each below its description. Reading it gives the same settings.
std::string resolved_case(const Settings &settings);

/// Writes that to case.prm in a folder, with copies of the tables in Data beside it.
void write_case(const std::filesystem::path &folder, const Settings &settings);

} // namespace kinemesh::internal
