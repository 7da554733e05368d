#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/measure/warnings.h>

// How a run judges its own states, with no reference. All ranks must call these together.
namespace kinemesh::internal {

/// What a discretisation makes of data that vary within a cell.
struct Sight {
  bool initial_value;
  bool sources_and_layers;
  bool edges;   ///< whether it averages D edge by edge, and over the values of u
  bool entropy; ///< whether it finds the right shocks of a flux that is not convex
};

/// Warns of features in the data that lie between the nodes, and that the scheme cannot see.
void inspect_data(const Equation &equation, const Solution &solution, const Sight &sight,
                  Warnings &warnings);

/// Warns of values outside the bounds.
void inspect_bounds(const Equation &equation, const Solution &solution, const Interval &bounds,
                    Warnings &warnings);

/// Warns of fronts and peaks that are too few cells wide. `widest` is the range of u at the start.
void inspect_resolution(const Equation &equation, const Solution &solution, double widest,
                        Warnings &warnings);

/// The warnings of data and of resolution, for each field of a system.
void inspect_fields(const Equation &equation, const Solution &solution, Warnings &warnings);

/// Warns if the mass has changed though the equation keeps it.
void inspect_mass(const Equation &equation, const Solution &solution, const Interval &bounds,
                  double first_mass, double mass, Warnings &warnings);

} // namespace kinemesh::internal
