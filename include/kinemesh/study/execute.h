#pragma once

#include <kinemesh/output/console.h>
#include <kinemesh/study/plan.h>
#include <kinemesh/study/run_result.h>

#include <filesystem>

namespace kinemesh::internal {

/// Where a study's results go, and what is sampled.
struct Destination {
  std::filesystem::path folder;
  std::vector<Point> probes = {};
};

enum class StillChoice { all_outputs, last_only };

/// Computes a group of runs and writes their folders. A numerical failure is part of the result.
std::vector<RunResult> execute(const Plan &plan, const std::vector<PlannedRun> &group,
                               const Destination &destination, StillChoice stills,
                               Console &console);

} // namespace kinemesh::internal
