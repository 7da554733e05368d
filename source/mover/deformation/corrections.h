// One step of Liao's deformation brings the cells' sizes to those that a density asks for, and
// takes twist out of the mesh.
#pragma once

#include "../feedback/correction.h"

namespace kinemesh::internal {

/// A density that is smoothed from node to node largely stays with the nodes as they move. One that
/// is a function of the position stays in place. That of the monitor hessian is smoothed little,
/// and its contrast may be in the hundreds, so it is better taken to stay in place.
enum class DensityStays { with_the_nodes, mostly_in_place, in_place };
DensityStays density_form(const Target &target);

Correction::Traits deformation_traits(const Block &block, DensityStays form);

/// Of a displacement with that length, for the density g of each cell.
Correction::Size deformation_size(double length, DensityStays form, const Block &block,
                                  const Array &g);

extern const Key<double> curl_key;

std::unique_ptr<Correction> make_lattice_deformation(const Mover::Context &context,
                                                     const Target &target);
std::unique_ptr<Correction> make_unstructured_deformation(const Mover::Context &context,
                                                          const Target &target);

} // namespace kinemesh::internal
