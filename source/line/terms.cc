#include <kinemesh/line/terms.h>

namespace kinemesh::internal {
namespace {

Coefficient whole_flux(const Equation &equation) {
  const Coefficient &flux = equation.scalar().flux[0];
  const Coefficient &velocity = equation.scalar().velocity[0];
  return {flux.is_zero() ? velocity.name : flux.name,
          flux.formula + velocity.formula * Variable::u};
}

LineTerms::End end_of(const BoundaryCondition &condition) {
  return {condition.kind, condition.wall.outward(), LineFunction(condition.data)};
}

} // namespace

LineTerms::LineTerms(const Equation &equation)
    : flux(whole_flux(equation)), speed(whole_flux(equation).slope()),
      diffusivity(equation.scalar().forward_diffusivity()),
      source({equation.scalar().source.name,
              equation.scalar().source.formula +
                  equation.scalar().velocity[0].formula.derivative(Variable::x) * Variable::u}),
      initial(equation.scalar().initial), ends{end_of(equation.scalar().boundary[0]),
                                               end_of(equation.scalar().boundary[1])} {}

} // namespace kinemesh::internal
