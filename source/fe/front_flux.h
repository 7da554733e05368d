#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/grid/field.h>

namespace kinemesh::internal {

/// The consistent flux through a phase front. The weak form is not imposed at Dirichlet nodes; what
/// is left of it there is the integral of D du/dn against their shape functions. Adds that,
/// condensed to the hat functions of the front's nodes and times `span`, to `supply`.
void add_front_flux(const Equation &equation, const Mesh &mesh, const Field &u,
                    const Array &residual, double span, Array &supply);

} // namespace kinemesh::internal
