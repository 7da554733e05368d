// Parameter studies: the same study for each combination of some definitions' and keys' values.
#pragma once

#include <kinemesh/study/plan.h>

namespace kinemesh::internal {

/// What the command line says beside the case.
struct SweepRequest {
  std::vector<std::string> sweeps;         ///< each as name=value,value
  std::vector<std::string> overrides = {}; ///< of --set and --define, which a sweep must not hide
};

/// One plan for the product of the sweeps, in which the last varies fastest. Without any, it is
/// that of make_plan().
Plan make_sweep(StudyKind kind, const Settings &base, const Variations &variations,
                const SweepRequest &request);

} // namespace kinemesh::internal
