#pragma once

#include <kinemesh/output/results.h>

namespace kinemesh::internal {

/// For each unknown, the last states of all runs and their references along Output/Cut. A cut that
/// misses the domain adds a warning.
std::vector<Picture> plot_overlays(std::span<const RunResult> runs,
                                   FunctionRef<const Settings &(const RunResult &)> settings_of,
                                   Gallery &gallery, std::vector<std::string> &warnings);

} // namespace kinemesh::internal
