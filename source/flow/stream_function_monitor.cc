
#include <kinemesh/flow/equation.h>
#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {
namespace {

/// Equation (56) of Liao et al., with psi in the units of their cavity, where it spans this much.
Formula stream_function_density(const Monitor::Context &context) {
  if (dynamic_cast<const FlowEquation *>(&context.equation) == nullptr)
    context.settings.text(monitor_key.path).refuse("this monitor needs a flow; use auto");
  constexpr double cavity_range = 0.1207;
  const Formula lowest = of_field(stream_field, Variable::u_min);
  const Formula highest = of_field(stream_field, Variable::u_max);
  const Formula psi = of_field(stream_field, Variable::u);
  const Formula vortex =
      Formula::call("if", {Formula::call("<", {highest, -lowest}), lowest, highest});
  const Formula unit = (highest - lowest) / cavity_range;
  const Formula d = Formula::call("abs", {psi * (vortex - psi)}) / (unit * unit);
  return Formula::call("if", {Formula::call("<", {d, 0.004}), 1 / (0.344 + 164 * d), 1});
}

const Registration<Monitor> registration(
    "stream-function", "Liao's monitor for the driven cavity: walls and vortex centres",
    [](const Monitor::Context &context) {
      return make_formula_monitor(context, {monitor_key.path, stream_function_density(context)});
    });

} // namespace
} // namespace kinemesh::internal
