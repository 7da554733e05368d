#pragma once

#include <kinemesh/scheme/scheme.h>

#include <vector>

namespace kinemesh::internal {

extern const Key<Index> cells_key;
extern const Key<std::vector<SchemeEntry>> shared_mesh_key;

/// A run with more fixed steps is refused, and one that heads for more automatic ones gets a
/// warning.
constexpr double most_steps = 1e9;

enum class Task {
  solve,
  mesh_only ///< no equation is solved: u is the initial value's formula, at the time in question
};

/// The schemes that advance together on the run's mesh. The first one drives the mover.
std::vector<SchemeEntry> schemes_of(const Settings &settings, Task task = Task::solve);

/// What one of those stands for in a run.
SchemeEntry discretisation_for(const SchemeEntry &scheme, Task task,
                               const Scheme::Context &context);

/// The times at which results are written, ending with the final one. A steady run has only that.
std::vector<double> output_times(const Settings &settings, const Equation &equation);

/// Throws an InputError for anything in the settings that would keep a run from starting. It
/// allocates little, however large the mesh. Returns the discretisation of Scheme/Type.
SchemeEntry validate(const Settings &settings, Task task = Task::solve);

/// Why the run cannot be shared among the ranks, if it cannot.
std::optional<std::string> obstacle_to_sharing(const Settings &settings, Task task);

/// This rank's part of the case's grid.
Block own_block(const Settings &settings);

} // namespace kinemesh::internal
