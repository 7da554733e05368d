#pragma once

#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/trilinos_precondition.h>

#include <optional>

namespace kinemesh::internal {

constexpr unsigned int most_gmres_iterations = 600;

/// Beyond this many ILU iterations, algebraic multigrid repays its set-up.
constexpr unsigned int most_ilu_iterations = 30;

/// From the guess in `solution`. Returns the iterations, or nothing if `limit` of them do not
/// suffice.
template <typename Vector>
std::optional<int> gmres(const auto &matrix, const auto &preconditioner, const Vector &load,
                         Vector &solution, double reduction, unsigned int limit) {
  dealii::ReductionControl control(limit, 0, reduction, false, false);
  typename dealii::SolverGMRES<Vector>::AdditionalData data;
  data.right_preconditioning = true;
  try {
    dealii::SolverGMRES<Vector>(control, data).solve(matrix, solution, load, preconditioner);
  } catch (const dealii::SolverControl::NoConvergence &) {
    return std::nullopt;
  }
  return static_cast<int>(control.last_step());
}

/// ILU smooths well on stretched cells and along a flow, where point smoothers do not.
inline dealii::TrilinosWrappers::PreconditionAMG::AdditionalData amg_settings() {
  dealii::TrilinosWrappers::PreconditionAMG::AdditionalData data;
  data.smoother_type = "ILU";
  data.smoother_sweeps = 1;
  data.aggregation_threshold = 0.02;
  return data;
}

} // namespace kinemesh::internal
