#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/time/step.h>

namespace kinemesh::internal {

/// The fastest that a state changes, as the cells' corners show it. The first four are inverse
/// times.
struct Rates {
  /// Given a step, speeds are relative to its moving nodes.
  Rates(const Equation &equation, const Mesh &mesh, const Field &u, double time,
        const Step *step = nullptr);

  double convection = 0; ///< cells crossed
  double diffusion = 0;
  double reaction = 0;
  double growth = 0; ///< dS/du, where that is positive
  double speed = 0;
  double diffusivity = 0;
};

/// The inverse of the sum of the first three, over the degree of u.
double first_step_for(const Equation &equation, const Mesh &mesh, const Field &u, double time);

} // namespace kinemesh::internal
