#pragma once

#include <deal.II/lac/trilinos_precondition.h>

namespace kinemesh::internal {

/// ILU smooths well on stretched cells and along a flow, where point smoothers do not.
inline dealii::TrilinosWrappers::PreconditionAMG::AdditionalData amg_settings() {
  dealii::TrilinosWrappers::PreconditionAMG::AdditionalData data;
  data.smoother_type = "ILU";
  data.smoother_sweeps = 1;
  data.aggregation_threshold = 0.02;
  return data;
}

} // namespace kinemesh::internal
