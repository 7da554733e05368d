#pragma once

#include <kinemesh/equation/equation.h>

namespace kinemesh::internal {
/// The inverse of the sum of the fastest rates of convection, diffusion and reaction, as the cells'
/// corners show them, over the degree of u.
double first_step_for(const Equation &equation, const Mesh &mesh, const Field &u, double time);
} // namespace kinemesh::internal
