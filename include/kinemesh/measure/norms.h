#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/measure/reference.h>

namespace kinemesh::internal {

/// Per unit volume: the mean, the root mean square and the largest of an absolute difference.
struct Norms {
  double l1;
  double l2;
  double max;
};

inline constexpr std::array<double Norms::*, 3> norm_members = {&Norms::l1, &Norms::l2,
                                                                &Norms::max};

/// The solution less the reference at `count` points. For a vector it is the length.
/// `value` gives a component at one of the points.
void find_errors(Reference &reference, const Arguments &points, Offset count,
                 FunctionRef<double(int component, Offset point)> value, double *errors);

/// The one yardstick for all schemes: the difference between the solution's piecewise polynomial
/// and the reference, at degree + 2 Gauss points a direction in every cell. The maximum also looks
/// at the nodes. Fewer points would flatter elements of degree 2, which are superconvergent at
/// three.
Norms distance(const Solution &solution, Reference &reference);

/// The same for another field of a system.
Norms distance(const Solution &solution, Reference &reference, int field);

/// The same norms at the points where the scheme computes u, each with the volume around it. They
/// leave out the error of interpolation. Nothing if the reference is not known there.
std::optional<Norms> nodal_distance(const Solution &solution, Reference &reference);

/// Of the first field from its mean, by the values at the mesh's nodes.
Norms deviation(const Solution &solution);

/// The largest difference at the cells' centres, if the solution is computed there and the
/// reference is known there.
std::optional<double> largest_at_centres(const Solution &solution, Reference &reference);

} // namespace kinemesh::internal
