#pragma once

#include <kinemesh/flow/form.h>

namespace kinemesh::internal {

/// u, v, p, psi and omega at the velocity's support points, with u = dpsi/dy and omega = dv/dx -
/// du/dy. psi is zero in the first corner.
void show_flow(const FlowLayout &layout, const Mesh &mesh, const Array &y,
               std::vector<Field> &fields);

} // namespace kinemesh::internal
