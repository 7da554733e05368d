#pragma once

#include <kinemesh/mover/mover.h>
#include <kinemesh/scheme/scheme.h>

#include <vector>

namespace kinemesh::internal {

extern const Key<Index> cells_key;
extern const Key<std::vector<Registry<Scheme>::Entry>> shared_mesh_key;

/// The schemes that advance together on the run's mesh. The first one drives the mover.
std::vector<Registry<Scheme>::Entry> schemes_of(const Settings &settings);

/// The degree of the run's elements, if its scheme has any.
std::optional<int> element_degree(const Settings &settings);

/// The times at which results are written, ending with the final one. A steady run has only that.
std::vector<double> output_times(const Settings &settings, const Problem &problem);

/// Throws an InputError for anything in the settings that would keep a run from starting. It
/// allocates nothing of the mesh's size.
void validate(const Settings &settings);

} // namespace kinemesh::internal
