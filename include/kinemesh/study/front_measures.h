#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/problem/problem.h>

namespace kinemesh::internal {

/// The nodes of a phase front in their order, or the free ends.
std::vector<Point> front_points(const Problem &problem, const Snapshot &snapshot);

/// The solid's share of the domain.
double solid_fraction(const Snapshot &snapshot);

/// How far each node of the front is ahead of the exact front, towards the liquid.
Array front_errors(const Problem &problem, const Snapshot &snapshot);

} // namespace kinemesh::internal
