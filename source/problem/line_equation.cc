#include <kinemesh/problem/line_equation.h>

namespace kinemesh::internal {
namespace {

Coefficient whole_flux(const Problem &problem) {
  const Coefficient &flux = problem.flux[0];
  const Coefficient &velocity = problem.velocity[0];
  return {flux.is_zero() ? velocity.name : flux.name,
          flux.formula + velocity.formula * Variable::u};
}

LineEquation::End end_of(const BoundaryCondition &condition) {
  return {condition.kind, condition.wall.outward(), LineFunction(condition.data)};
}

} // namespace

LineEquation::LineEquation(const Problem &problem)
    : flux(whole_flux(problem)), speed(whole_flux(problem).slope()),
      diffusivity(problem.forward_diffusivity()),
      source({problem.source.name,
              problem.source.formula +
                  problem.velocity[0].formula.derivative(Variable::x) * Variable::u}),
      initial(problem.initial), ends{end_of(problem.boundary[0]), end_of(problem.boundary[1])} {}

} // namespace kinemesh::internal
