#pragma once

#include <kinemesh/study/plan.h>
#include <kinemesh/study/run_result.h>

#include <optional>
#include <vector>

namespace kinemesh::internal {

/// Fills in each run's gain over the fixed mesh and its difference from the other scheme.
void compare_runs(std::vector<RunResult> &runs);

/// Sorts each series from coarse to fine and fills in the observed orders. Without an exact
/// solution it estimates the errors first. So it does when refining time, where the error in space,
/// which all the runs share, would hide the order.
void measure_convergence(std::vector<RunResult> &runs, Refinement refinement);

/// The order p for which differences C (h^p - finest^p) from the finest run are as observed at two
/// coarser sizes. None if they do not fall.
std::optional<double> richardson_order(double coarse_size, double coarse_difference,
                                       double fine_size, double fine_difference,
                                       double finest_size);

} // namespace kinemesh::internal
