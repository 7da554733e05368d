#include <kinemesh/scheme/scheme.h>

#include <fmt/format.h>

namespace kinemesh::internal {
const Key<SchemeEntry>
    scheme_key("Scheme/Type", "fd", Registry<Scheme>::reader(),
               "fd for finite differences, fe for finite elements, dealii for the same elements by "
               "deal.II; or one discretisation by name, as 'kinemesh list' shows them. With a mesh "
               "file or local refinement the default is dealii.");
const Key<int>
    degree_key("Scheme/Degree", "1", readers::integer(1, max_degree),
               "For fe and dealii: the polynomial degree of the elements. In a flow it is the "
               "velocity's, and 2 by default.");

const Quantity reported::mass("mass", {}, {}, {.heading = "mass", .place = 3});
const Quantity reported::supplied("supplied", {}, {}, {.heading = "supplied", .place = 8});
const Quantity reported::mass_scale("mass_scale");
const Quantity reported::mean_unknowns("mean_unknowns");
const Quantity reported::max_unknowns("max_unknowns");
const Quantity reported::extinction_time(
    "extinction_time", {"extinction", NumberStyle::fixed, 6, 100},
    "extinction: the time at which the solution vanishes; the run ends just before it.");

namespace {

bool serves_equation(const SchemeEntry &entry, const Equation &equation) {
  return std::ranges::count(entry.support.equations, equation.type->name) > 0;
}

const Registration<Scheme>
    differences("fd", "finite differences on the transformed equation: the fd-* that suits the run",
                nullptr, {});
const Registration<Scheme>
    elements("fe", "finite elements on the mapped mesh: the fe-* that suits the run", nullptr,
             {.has_degree = true});

} // namespace

std::optional<std::string> need_of_forest(const Settings &settings) {
  if (!settings[mesh_file_key].empty())
    return "the cells of " + mesh_file_key.path;
  if (refinement_levels(settings) > 0)
    return "locally refined cells";
  return std::nullopt;
}

SchemeEntry choose_discretisation(const SchemeEntry &entry, const Scheme::Context &context) {
  if (const auto need = need_of_forest(context.settings); need && entry.name != forest_scheme)
    context.settings.text(scheme_key.path)
        .refuse(fmt::format("{} works along the grid lines of a box, and {} have none; use {}",
                            entry.name, *need, forest_scheme));

  const std::string &family = entry.support.family.empty() ? entry.name : entry.support.family;
  const UsedFeatures &features = context.equation.features;
  const SchemeEntry *best = nullptr;
  const SchemeEntry *lacking = nullptr; // some feature
  for (const SchemeEntry &member : Registry<Scheme>::entries()) {
    if (member.support.family != family || !serves_equation(member, context.equation) ||
        !member.support.serves(context.mover_traits().coupling))
      continue;
    if (member.name == entry.name) {
      features.require(member.support.features, context.settings, member.name,
                       "use the scheme " + family);
      return member;
    }
    if (!features.are_among(member.support.features))
      lacking = &member;
    else if (best == nullptr ||
             member.support.preference(context) > best->support.preference(context))
      best = &member;
  }
  if (best != nullptr && family == entry.name)
    return *best;
  if (lacking != nullptr && best == nullptr)
    features.require(lacking->support.features, context.settings,
                     "the mover " + context.settings[mover_key].name, "use deformation or fixed");
  context.settings.text(scheme_key.path)
      .refuse(fmt::format("{} does not serve {} under the mover {}; use {}", entry.name,
                          context.equation.type->noun, context.settings[mover_key].name,
                          best != nullptr           ? best->name
                          : family == forest_scheme ? "fd or fe"
                                                    : "another mover"));
}
} // namespace kinemesh::internal
