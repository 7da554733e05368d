#pragma once

#include <kinemesh/scheme/flow.h>

namespace kinemesh::internal {

/// u, v, p, psi and omega on the velocity's lattice, with u = dpsi/dy and omega = dv/dx - du/dy.
/// psi is zero in the first corner.
std::vector<Field> flow_fields(const FlowLayout &layout, const Mesh &mesh, const Array &y);

} // namespace kinemesh::internal
