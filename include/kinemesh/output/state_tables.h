#pragma once

#include <kinemesh/grid/field.h>

#include <filesystem>

namespace kinemesh::internal {

/// `first`, then the coordinates, then the fields.
std::vector<std::string> state_columns(std::vector<std::string> first, const Snapshot &snapshot);

/// nodes.csv, and cells.csv if the solution is computed at the cells' centres.
void write_state_tables(const std::filesystem::path &folder, const Snapshot &snapshot);

} // namespace kinemesh::internal
