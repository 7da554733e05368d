#pragma once

#include <kinemesh/output/results.h>

#include <optional>
#include <vector>

namespace kinemesh::internal {

/// Whether both ended, on the same cells with the same step.
bool are_comparable(const RunResult &run, const RunResult &other);

/// The place of each run of elements, and of the run that it is set against: of differences, or
/// failing those of the other kind of elements.
std::vector<std::pair<std::size_t, std::size_t>> counterparts(const std::vector<RunResult> &runs);

/// Fills in each run's gain over the fixed mesh and its difference from the other scheme.
void compare_runs(std::vector<RunResult> &runs);

/// Sorts each series from coarse to fine and fills in the observed orders. Without an exact
/// solution it estimates the errors first. So it does when refining time, where the error in space,
/// which all the runs share, would hide the order.
void measure_convergence(std::vector<RunResult> &runs, Refinement refinement);

/// The p for which (h_0^p - h_1^p) / (h_1^p - h_2^p) is the observed ratio of the differences
/// between three ever finer runs. None if they do not converge.
std::optional<double> richardson_order(const std::array<double, 3> &sizes, double ratio);

} // namespace kinemesh::internal
