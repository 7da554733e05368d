#pragma once

#include <kinemesh/output/results.h>

namespace kinemesh::internal {

/// The equation, its data, the domain and the walls of a case, as a paper would state them. The
/// runs tell what is swept.
std::vector<StatedLine> state_problem(const Settings &settings, const std::vector<RunResult> &runs);

} // namespace kinemesh::internal
