#pragma once

#include <kinemesh/output/console.h>
#include <kinemesh/output/results.h>
#include <kinemesh/study/plan.h>

#include <filesystem>

namespace kinemesh::internal {

enum class Start {
  afresh,
  resume ///< each run goes on from its checkpoint, if it has one
};

/// Where a study's results go, and what is sampled.
struct Destination {
  std::filesystem::path folder;
  std::vector<Point> probes = {};
  Start start = Start::afresh;
  std::string command = {}; ///< that asked for the study, as a shell would read it
};

enum class PlotChoice { all_outputs, last_only };

/// Computes a group of runs and writes their folders. A numerical failure or an interruption is
/// part of the result.
std::vector<RunResult> execute(const Plan &plan, const std::vector<PlannedRun> &group,
                               const Destination &destination, PlotChoice plots, Console &console);

} // namespace kinemesh::internal
