#include <kinemesh/equation/domain.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/formula/habits.h>
#include <kinemesh/simulation/simulation.h>
#include <kinemesh/study/doubts.h>
#include <kinemesh/study/idle_keys.h>

#include <fmt/format.h>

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
