#pragma once

#include <kinemesh/output/plots.h>
#include <kinemesh/study/ladder.h>

namespace kinemesh::internal {

/// Times every scheme, degree and mover that takes the case, or those in the variations, to the
/// goal. Errors are measured against the case's reference, or else against a finer solution.
Trials race(const Settings &base, const Variations &variations, const Goal &goal,
            const std::string &name, const Destination &destination, Console &console);

/// The seconds at which a line of (seconds, error) first falls to that error, on logarithmic
/// scales.
std::optional<double> seconds_to(const Polyline &line, double error);

} // namespace kinemesh::internal
