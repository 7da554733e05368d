#pragma once

#include <kinemesh/output/console.h>
#include <kinemesh/study/plan.h>

namespace kinemesh::internal {

/// How several ranks divide a study's work.
enum class Sharing {
  meshes, ///< all work on each run
  runs    ///< each does whole runs
};

/// What is wished for, if the runs allow it. It says what stands in the way, and refuses a single
/// run that cannot be shared.
Sharing choose_sharing(const Plan &plan, Sharing wish, Console &console);

/// The groups of runs that fall to a rank, when the dearest are dealt first to those with least
/// work.
std::vector<std::size_t> dealt_groups(const Plan &plan, int rank, int rank_count);

/// How many of the largest groups of runs may fit so many bytes at the same time.
std::size_t groups_that_fit(const Plan &plan, double bytes);

} // namespace kinemesh::internal
