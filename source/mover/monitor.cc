#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {

const Key<Registry<Monitor>::Entry>
    monitor_key("Mesh/Monitor/Type", "auto", Registry<Monitor>::reader(),
                "What attracts the nodes; 'kinemesh list' describes each.");

std::string Monitor::key() const {
  return monitor_key.path;
}

namespace {

const Registration<Monitor>
    automatic("auto",
              "density or level-set if the case gives its formula; else curvature with diffusion, "
              "gradient without",
              [](const Monitor::Context &context) {
                const auto given = [&](const char *path) {
                  return !context.settings.text(path).empty();
                };
                const char *const name = given("Mesh/Monitor/Density")           ? "density"
                                         : given("Mesh/Monitor/Level set")       ? "level-set"
                                         : context.problem.diffusivity.is_zero() ? "gradient"
                                                                                 : "curvature";
                return monitor_key.read(Text(name, {monitor_key.path}), Scope(1)).create(context);
              });

} // namespace
} // namespace kinemesh::internal
