#pragma once

#include <kinemesh/equation/equation.h>

// A trial value may stray to where the true solution never is, and where a term has no value or a
// senseless one. These continue the terms there, and change nothing where the solution can be.
namespace kinemesh::internal {

/// Holds u at the ends of the range in which F, D and S have a value. Returns the terms that
/// needed it, as they were.
std::vector<Coefficient> hold_in_range(Component &u, const Domain &domain, double start_time);

/// If u cannot be negative, a nonlinear source goes on below zero without growth. That takes away
/// the false roots and the blow-up which lie there.
void tame_below_zero(Component &u, const Domain &domain, Interval times);

} // namespace kinemesh::internal
