#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/study/reference.h>

namespace kinemesh::internal {

/// Per unit volume: the mean, the root mean square and the largest of an absolute difference.
struct Norms {
  double l1;
  double l2;
  double max;
};

inline constexpr std::array<double Norms::*, 3> norm_members = {&Norms::l1, &Norms::l2,
                                                                &Norms::max};

/// The solution less the reference at `count` points. For a flow it is the length of that vector.
/// `solution` gives a component at one of the points.
void find_errors(Reference &reference, const Arguments &points, Offset count,
                 FunctionRef<double(int component, Offset point)> solution, double *errors);

/// The one yardstick for all schemes: the difference between the snapshot's piecewise polynomial
/// and the reference, at degree + 2 Gauss points a direction in every cell. The maximum also looks
/// at the nodes. Fewer points would flatter elements of degree 2, which are superconvergent at
/// three.
Norms distance(const Snapshot &snapshot, Reference &reference);

/// The largest difference at the cells' centres, if the solution is computed there and the
/// reference is known there.
std::optional<double> largest_at_centres(const Snapshot &snapshot, Reference &reference);

} // namespace kinemesh::internal
