#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {

const Key<Registry<Monitor>::Entry>
    monitor_key("Mesh/Monitor/Type", "auto", Registry<Monitor>::reader(),
                "What attracts the nodes; 'kinemesh list' describes each.");

std::string Monitor::key() const {
  return monitor_key.path;
}

namespace {

const Key<std::string>
    field_key("Mesh/Monitor/Field", "auto", readers::text(),
              "The field whose features attract the nodes. In a flow it is any "
              "of u, v, p, psi and omega, and auto is psi, or omega between periodic walls.");

const Registration<Monitor> automatic(
    "auto",
    "density or level-set if the case gives its formula; else curvature with diffusion or "
    "viscosity, gradient without",
    [](const Monitor::Context &context) {
      const auto given = [&](const char *path) { return !context.settings.text(path).empty(); };
      const char *const name = given("Mesh/Monitor/Density")     ? "density"
                               : given("Mesh/Monitor/Level set") ? "level-set"
                               : context.equation.components.front().diffusivity.is_zero()
                                   ? "gradient"
                                   : "curvature";
      return Registry<Monitor>::built_in(name).create(context);
    });

} // namespace

int watched_field(const Mover::Context &context) {
  const Text text = context.settings.text(field_key.path);
  if (text.is("auto"))
    return context.equation.watched_field;
  return static_cast<int>(readers::position_among(text, context.equation.field_names(), "field"));
}

} // namespace kinemesh::internal
