#pragma once

#include <kinemesh/grid/solution.h>

#include <filesystem>

namespace kinemesh::internal {

/// `first`, then the coordinates, then the fields.
std::vector<std::string> state_columns(std::vector<std::string> first, const Solution &solution);

/// nodes.csv, and cells.csv if the solution is computed at the cells' centres.
void write_state_tables(const std::filesystem::path &folder, const Solution &solution);

} // namespace kinemesh::internal
