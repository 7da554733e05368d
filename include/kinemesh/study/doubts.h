#pragma once

#include <kinemesh/study/plan.h>

namespace kinemesh::internal {

/// What the user should know before the runs start, though it is no reason to refuse them.
std::vector<std::string> doubts_about(const Plan &plan);

} // namespace kinemesh::internal
