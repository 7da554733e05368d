#include <kinemesh/equation/domain.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/formula/habits.h>
#include <kinemesh/settings/readers.h>
#include <kinemesh/simulation/simulation.h>
#include <kinemesh/study/doubts.h>
#include <kinemesh/study/idle_keys.h>

#include <fmt/format.h>

#include <regex>

namespace kinemesh::internal {

namespace {

std::optional<std::string> doubt_about_walls(const Equation &equation) {
  const Geometry *const geometry = equation.domain.geometry();
  const auto place = geometry != nullptr ? geometry->on_faceted_wall() : std::nullopt;
  if (!place)
    return std::nullopt;
  return fmt::format(
      "the wall at {} bends, but keeps the flat faces of the mesh file however it is "
      "refined; if it is a curve, give its formula in Domain/Wall shapes",
      describe(*place, equation.dimension));
}

/// Those that no other key calls.
std::vector<std::string> doubts_about_tables(const Settings &settings) {
  std::string formulas;
  for (const Declaration &key : settings.keys())
    if (key.path != data_path && settings.is_set(key.path))
      formulas.append(" ").append(key.path == "Definitions" ? settings.resolved_text(key.path)
                                                            : settings.text(key.path).str());
  std::vector<std::string> doubts;
  for (const Text &entry : settings.text(data_path).split(';'))
    if (const Text name = entry.substr(0, entry.view().find('=')).trimmed();
        is_identifier(name.view()) &&
        !std::regex_search(formulas, std::regex(fmt::format(R"(\b{}\s{{0,9}}\()", name.view()))))
      doubts.push_back(fmt::format("{0}: {1}: the table {2} has no effect here; it needs a formula "
                                   "that calls it, as in {2}(x)",
                                   name.place(), data_path, name.view()));
  return doubts;
}

} // namespace

std::vector<std::string> doubts_about(const Plan &plan) {
  const Settings &settings = plan.first_settings();
  const auto equation = read_equation(settings);
  std::vector<std::string> doubts = idle_keys(plan);
  for (const Declaration &key : settings.keys()) {
    const Text text =
        key.path == "Definitions" && !settings.text(key.path).empty()
            ? Text(settings.resolved_text(key.path), {settings.text(key.path).place()})
            : settings.text(key.path);
    if (const std::optional<Text> comma = doubtful_comma(text); comma && key.path != title_key.path)
      doubts.push_back(
          fmt::format("{}: {}: a comma between digits may be a decimal comma, but separates "
                      "arguments here; write a point for a decimal, or a space after the comma",
                      comma->place(), key.path));
  }
  std::ranges::move(doubts_about_tables(settings), std::back_inserter(doubts));
  if (const Text outputs = settings.text("Time/Outputs"); !equation->is_steady())
    if (std::ranges::any_of(settings.read(readers::reals(), outputs),
                            [&](double time) { return time < equation->start_time; }))
      doubts.push_back(fmt::format("{}: Time/Outputs: the times before Time/Start have no effect",
                                   outputs.place()));
  if (const std::optional<std::string> doubt = doubt_about_walls(*equation))
    doubts.push_back(*doubt);
  if (plan.kind != StudyKind::mesh && plan.kind != StudyKind::race)
    std::ranges::move(
        doubts_about_published(
            settings, output_times(settings, *equation),
            same_time * (equation->end_time.value_or(equation->start_time) - equation->start_time)),
        std::back_inserter(doubts));
  return doubts;
}

} // namespace kinemesh::internal
