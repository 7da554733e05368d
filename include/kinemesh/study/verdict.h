#pragma once

#include <kinemesh/output/report.h>
#include <kinemesh/study/plan.h>

// Whether the schemes of a comparison agree.
namespace kinemesh::internal {

/// Estimates the error of each run that has no reference, from a twin with half the cells. The
/// twins write nothing.
void run_twins(const Plan &plan, std::vector<RunResult> &runs);

/// Sets each pair's difference against their errors and against the solution's own size. Returns a
/// sentence for each pair, and warns of those that disagree.
std::vector<std::string> give_verdicts(const Plan &plan, std::vector<RunResult> &runs);

/// For each pair, a map of the first scheme's solution less the second's.
std::vector<Picture> plot_differences(const Plan &plan, const std::vector<RunResult> &runs,
                                      Gallery &gallery);

} // namespace kinemesh::internal
