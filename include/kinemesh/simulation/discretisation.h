#pragma once

#include <kinemesh/mover/mover.h>
#include <kinemesh/scheme/scheme.h>

#include <vector>

namespace kinemesh::internal {

extern const Key<Index> cells_key;
extern const Key<std::vector<Registry<Scheme>::Entry>> shared_mesh_key;

enum class Task {
  solve,
  mesh_only ///< no equation is solved: u is the initial value's formula, at the time in question
};

/// The schemes that advance together on the run's mesh. The first one drives the mover.
std::vector<Registry<Scheme>::Entry> schemes_of(const Settings &settings, Task task = Task::solve);

/// The degree of the run's elements, if its scheme has any.
std::optional<int> element_degree(const Settings &settings);

/// The times at which results are written, ending with the final one. A steady run has only that.
std::vector<double> output_times(const Settings &settings, const Problem &problem);

/// Throws an InputError for anything in the settings that would keep a run from starting. It
/// allocates little, however large the mesh.
void validate(const Settings &settings, Task task = Task::solve);

/// Why the run cannot be shared among the ranks, if it cannot.
std::optional<std::string> obstacle_to_sharing(const Settings &settings, Task task);

/// This rank's part of the case's grid.
Block own_block(const Settings &settings);

} // namespace kinemesh::internal
