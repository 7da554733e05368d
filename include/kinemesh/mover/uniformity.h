#pragma once

#include <kinemesh/base/quantities.h>
#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

/// How nearly uniform a mesh is in the metric M of the mover mmpde, by the measures of Huang
/// (J. Comput. Phys. 204, 2005). Each is a root mean square over the cells, and 1 at best.
namespace reported {
/// A cell's volume in M, over the mean.
extern const Quantity equidistribution;

/// The arithmetic over the geometric mean of the eigenvalues of F^T M F.
extern const Quantity alignment;
} // namespace reported

/// For the nodes in the box that a solution lives on.
void report_uniformity(const Mover::Context &context, const Mesh &flat, const Solution &solution,
                       Quantities &quantities);

} // namespace kinemesh::internal
