#pragma once

#include <kinemesh/study/ladder.h>

namespace kinemesh::internal {

/// Refines until the estimated error is below the goal. The answer is the last of the study's runs.
/// It chooses scheme and degree unless the case or the variations name them. No reference has a
/// part in it.
Trials search_for_accuracy(const Settings &base, const Variations &variations, const Goal &goal,
                           const std::string &name, const Destination &destination,
                           Console &console);

} // namespace kinemesh::internal
