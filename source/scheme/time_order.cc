#include <kinemesh/mover/mover.h>
#include <kinemesh/scheme/element_storage.h>
#include <kinemesh/scheme/time_order.h>
#include <kinemesh/settings/readers.h>

namespace kinemesh::internal {

namespace {

const Key<std::optional<int>> order_key(
    "Time/Order", "auto",
    readers::choice<std::optional<int>>({{"auto", std::nullopt}, {"2", 2}, {"4", 4}, {"5", 5}}),
    "The order in time of fe-supg and dealii with a degree above 1: 2, 4 or 5. auto is 4 for "
    "degree 2 and 5 above, where the problem allows that.",
    "2");

/// What holds the order to 2, if anything does.
std::optional<std::string> obstacle_in(const Scheme::Context &context) {
  const Equation &equation = context.equation;
  if (context.settings[degree_key] == 1)
    return "linear elements";
  if (equation.interface)
    return "a phase front";
  const bool moves =
      equation.domain.moves() ||
      (context.mover != nullptr && context.mover->traits().coupling != Coupling::none);
  if (moves && ElementStorage::is_needed(equation))
    return "a capacity or radial coordinates on a moving mesh";
  return std::nullopt;
}

} // namespace

const Quantity reported::time_order("time_order");

// An order above the degree's own allows steps so much longer that it pays for its further stages.
const Tableau &method_for_elements(const Scheme::Context &context) {
  const std::optional<std::string> obstacle = obstacle_in(context);
  const int order = context.settings[order_key].value_or(obstacle                            ? 2
                                                         : context.settings[degree_key] == 2 ? 4
                                                                                             : 5);
  if (order > 2 && obstacle)
    context.settings.text(order_key.path)
        .refuse("steps with " + *obstacle + " are of second order; write 2 or auto");
  return order == 2 || context.equation.is_steady() ? sdirk2 : order == 4 ? esdirk4 : esdirk5;
}

} // namespace kinemesh::internal
