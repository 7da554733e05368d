#include <kinemesh/mover/monitor.h>

#include <numeric>

namespace kinemesh::internal {

const Key<Registry<Monitor>::Entry>
    monitor_key("Mesh/Monitor/Type", "auto", Registry<Monitor>::reader(),
                "What attracts the nodes; 'kinemesh list' describes each.");

std::string Monitor::key() const {
  return monitor_key.path;
}

namespace {

const Key<std::string> field_key("Mesh/Monitor/Field", "auto", readers::text(),
                                 "The field whose features attract the nodes. In a flow it is any "
                                 "of u, v, p, psi and omega, and auto is psi, or omega between "
                                 "periodic walls. A system takes a list, and auto is all.");

const Registration<Monitor> automatic(
    "auto",
    "density or level-set if the case gives its formula; else curvature with diffusion or "
    "viscosity and for a system, gradient otherwise",
    [](const Monitor::Context &context) {
      const auto given = [&](const char *path) { return !context.settings.text(path).empty(); };
      const char *const name = given("Mesh/Monitor/Density")     ? "density"
                               : given("Mesh/Monitor/Level set") ? "level-set"
                               : !context.equation.unknowns.is_system &&
                                       context.equation.components.front().diffusivity.is_zero()
                                   ? "gradient"
                                   : "curvature";
      return Registry<Monitor>::built_in(name).create(context);
    });

} // namespace

std::vector<int> watched_signals(const Mover::Context &context) {
  const Text text = context.settings.text(field_key.path);
  std::vector<int> numbers(text.is("auto") ? context.equation.signals.size() : 0);
  std::iota(numbers.begin(), numbers.end(), 0);
  for (const Text &name : text.is("auto") ? std::vector<Text>() : text.split(','))
    numbers.push_back(
        static_cast<int>(readers::position_among(name, context.equation.field_names(), "field")));
  if (numbers.empty())
    text.refuse("name a field, or say auto");
  return numbers;
}

int watched_field(const Mover::Context &context) {
  if (context.equation.unknowns.is_system)
    return watched_signals(context).front();
  const Text text = context.settings.text(field_key.path);
  if (text.is("auto"))
    return context.equation.watched_field;
  return static_cast<int>(readers::position_among(text, context.equation.field_names(), "field"));
}

} // namespace kinemesh::internal
