// The mover auto. Its rules follow from the table in doc/choosing-a-mover.md.
#include <kinemesh/mover/automatic.h>
#include <kinemesh/mover/dynamic_laws.h>
#include <kinemesh/mover/signal_monitor.h>

namespace kinemesh::internal {

namespace {

constexpr const char *automatic_mover = "auto";

/// Small cells cost a steady problem no time steps, so it can afford more of them.
constexpr double steady_strength = 3;

/// Where the problem leaves no choice.
std::optional<MoverChoice> forced_choice(const Equation &equation, const Settings &settings) {
  const auto because = [](const char *mover, const char *reason) {
    return MoverChoice{mover, {}, reason};
  };
  if (equation.has_free_end() && !equation.scalar().has_convection())
    return because("conservation", "diffusion drives a free end");
  if (equation.has_moving_boundary)
    return because(dynamic_adaptation, "the mesh must follow a front or a free end");
  if (equation.interior && equation.dimension == 2)
    return because(dynamic_adaptation, "nodes must stay on a line");
  if (!uses_hessian(equation, settings))
    return because("deformation", "the mesh follows another monitor than hessian");
  return std::nullopt;
}

MoverChoice choose(const Equation &equation, const Settings &settings) {
  if (const std::optional<MoverChoice> forced = forced_choice(equation, settings))
    return *forced;
  const double strength =
      given_strength(settings).value_or(equation.is_steady() ? steady_strength : default_strength);
  if (equation.domain.geometry() != nullptr || equation.features.has(Feature::divided_wall) ||
      !settings.text(initial_grid_path).empty() || settings.text("Mesh/Untwisting").view() != "1")
    return {"deformation", strength, "no other mover serves this mesh"};
  if (equation.dimension == 2)
    return {"error-minimising", strength,
            "in the plane it gains most, by giving the cells shapes as well as sizes",
            !equation.is_steady()};
  return {"deformation", strength,
          equation.dimension == 1 ? "on a line cells have no shape to choose"
                                  : "in space the other movers cost more than they gain"};
}

const Registration<Mover> registration(
    automatic_mover, "the mover and the strength that suit the problem; the run says which",
    [](const Mover::Context &context) {
      const auto &entry =
          Registry<Mover>::built_in(choose(context.equation, context.settings).mover);
      context.equation.features.require(entry.support.features, context.settings,
                                        "the mover " + entry.name + ", which auto picks,",
                                        "name a mover");
      return entry.create(context);
    },
    {.takes_mesh_file = true, .features = all_features()});

} // namespace

std::optional<MoverChoice> automatic_choice(const Equation &equation, const Settings &settings) {
  const Registry<Mover>::Entry entry = settings[mover_key];
  if (entry.name != automatic_mover || entry.author != Author::library)
    return std::nullopt;
  return choose(equation, settings);
}

} // namespace kinemesh::internal
