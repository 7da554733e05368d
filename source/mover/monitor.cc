#include <kinemesh/mover/signal_monitor.h>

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

/// Nothing unless the case gives a formula.
const char *monitor_of_formula(const Settings &settings) {
  const auto given = [&](const char *path) { return !settings.text(path).empty(); };
  return given("Mesh/Monitor/Density")     ? "density"
         : given("Mesh/Monitor/Level set") ? "level-set"
                                           : nullptr;
}

const Registration<Monitor>
    automatic("auto",
              "density or level-set if the case gives its formula, and else hessian; but for a "
              "flow, or with a Strength or Cap, curvature or gradient",
              [](const Monitor::Context &context) {
                return uses_hessian(context.equation, context.settings)
                           ? Registry<Monitor>::built_in("hessian").create(context)
                           : make_ungated_monitor(context);
              });

} // namespace

// The error of a flow is not that of interpolating the one field that the mesh follows.
bool uses_hessian(const Equation &equation, const Settings &settings) {
  const bool sees_all = equation.field_names().size() == 1 || equation.unknowns.is_system;
  const Registry<Monitor>::Entry entry = settings[monitor_key];
  return entry.author == Author::library &&
         (entry.name == "hessian" ||
          (entry.name == "auto" && sees_all && monitor_of_formula(settings) == nullptr &&
           !is_monitor_tuned(settings)));
}

std::unique_ptr<Monitor> make_ungated_monitor(const Monitor::Context &context) {
  const Registry<Monitor>::Entry entry = context.settings[monitor_key];
  if (entry.name != "auto" || entry.author != Author::library)
    return entry.create(context);
  const char *const given = monitor_of_formula(context.settings);
  const bool is_inviscid = !context.equation.unknowns.is_system &&
                           context.equation.components.front().diffusivity.is_zero();
  return Registry<Monitor>::built_in(given != nullptr ? given
                                     : is_inviscid    ? "gradient"
                                                      : "curvature")
      .create(context);
}

Point uniform_spacing(const Mover::Context &context) {
  const Box &box = context.equation.domain.box();
  Point spacing{};
  for (int d = 0; d < context.block.dimension(); ++d)
    spacing[d] = box.length(d) / context.block.whole_cells()[d];
  if (context.block.topology() != nullptr)
    spacing.fill(std::ranges::max(context.equation.domain.lengths()) /
                 context.block.most_whole_cells());
  return spacing;
}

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
