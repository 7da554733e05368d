// The deformation mover: what its forms for a box and for a geometry share.
#include "../feedback/tuning.h"
#include "corrections.h"

#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {

const Key<double> curl_key(
    "Mesh/Untwisting", "1", readers::real(0, 2),
    "The curl correction: how fast the deformation mover removes twist, relative to errors "
    "of size. With 0, travelling features shear the cells until they fold.");

DensityStays density_form(const Target &target) {
  if (!target.monitor().depends_on_solution())
    return DensityStays::in_place;
  return target.monitor().works_in_box() ? DensityStays::mostly_in_place
                                         : DensityStays::with_the_nodes;
}

// At half a cell each, this many corrections can take a node across the mesh and let it settle.
Correction::Traits deformation_traits(const Block &block, DensityStays form) {
  if (form == DensityStays::mostly_in_place)
    return {Demand::Form::sizes, {0, 1, tuning.first_corrections}, true, tuning.pace};
  return {Demand::Form::sizes,
          {tuning.fit_momentum, tuning.fit_relaxation, 2 * block.most_whole_cells() + 20}};
}

// The linearisation holds for about one cell.
Correction::Size deformation_size(double length, DensityStays form, const Block &block,
                                  const Array &g) {
  const Range cells = block.cell_range();
  const double stable = form == DensityStays::in_place
                            ? 1
                            : std::min(tuning.largest_relaxation,
                                       tuning.feedback_gain * minimum(block, cells, entries(g)) /
                                           maximum(block, cells, entries(g)));
  return {length, std::min(stable, 1 / length)};
}

namespace {

const Registration<Mover>
    registration("deformation", "Liao's deformation method, with feedback on cell size and twist",
                 feedback_mover([](const Mover::Context &context, const Target &target) {
                   return context.equation.domain.geometry() != nullptr
                              ? make_unstructured_deformation(context, target)
                              : make_lattice_deformation(context, target);
                 }),
                 {.takes_mesh_file = true, .features = all_features()});

} // namespace

} // namespace kinemesh::internal
