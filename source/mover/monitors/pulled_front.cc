#include "pulled_front.h"

#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {

namespace {

/// Of the range. A source may have a kink at its root, and the side that u lies on counts.
constexpr double nudge = 1e-6;

/// u is close to a root if a step of Newton's method leaves at most this part of the source. At a
/// double root, from which nothing grows exponentially, it would leave a quarter.
constexpr double largest_remainder = 0.1;

/// A tail lies within this part of the range from an end of it. A root in the middle of a front, as
/// in Allen and Cahn's equation, pulls nothing.
constexpr double tail_height = 0.1;

/// Growth begins to count at so many e-foldings over the run, and counts fully at twice as many.
constexpr double least_growth = 1.5;

/// dS/du, and the part of S that a step of Newton's method leaves.
std::vector<Formula> growth_and_remainder(const Formula &source) {
  const Formula growth = source.derivative(Variable::u);
  return {growth, source.substitute(Variable::u, Formula(Variable::u) - source / growth) / source};
}

/// Zero for NaN.
inline double within_unit(double value) {
  return lesser(greater(value, 0), 1);
}

} // namespace

PulledFront::PulledFront(const Formula &source, double duration)
    : evaluator_(growth_and_remainder(source)), duration_(duration) {}

std::optional<PulledFront> PulledFront::of(const Equation &equation) {
  if (equation.is_steady() || equation.has_several_fields() ||
      equation.scalar().source.formula.is_affine_in(Variable::u))
    return std::nullopt;
  return PulledFront(equation.domain.pull_back(equation.scalar().source.formula /
                                               equation.scalar().capacity.formula),
                     equation.times().width());
}

double PulledFront::tail_share(const Mesh &mesh, const Array &u, double range, double time) {
  const Block &block = mesh.block;
  const Range nodes = block.node_range();
  for (Array *const values : {&nudged_, &growth_, &remainder_})
    values->resize(u.size());
  const double middle = minimum(block, nodes, entries(u)) + range / 2;
  for_all(u, [middle, u = u.data(), to = nudged_.data()](Offset i) {
    to[i] = u[i] + nudge * (middle - u[i]);
  });
  Arguments arguments = arguments_at(mesh.x, 0, time);
  arguments.u = nudged_.data();
  evaluator_.evaluate(arguments, std::ssize(u), std::array{growth_.data(), remainder_.data()});

  // A growth that all of u shares magnifies no error against u.
  const double shared =
      minimum(block, nodes, [growth = growth_.data()](Offset i) { return greater(growth[i], 0); });
  return mean(block, nodes,
              [=, scale = duration_ / least_growth, u = u.data(), growth = growth_.data(),
               remainder = remainder_.data()](Offset i) {
                const double from_end = 0.5 - std::abs(u[i] - middle) / range;
                return within_unit(scale * (growth[i] - shared) - 1) *
                       within_unit(1 - std::abs(remainder[i]) / largest_remainder) *
                       within_unit(1 - from_end / tail_height);
              });
}

} // namespace kinemesh::internal
