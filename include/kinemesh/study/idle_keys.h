#pragma once

#include <kinemesh/study/plan.h>

namespace kinemesh::internal {

/// A sentence for each key that differs from its default but has no effect on any run of the plan,
/// with what it needs.
std::vector<std::string> idle_keys(const Plan &plan);

/// Whether idle_keys() knows when a key acts. A test asks this of every key.
bool is_need_known(const std::string &path);

} // namespace kinemesh::internal
