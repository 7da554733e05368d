// Moving the nodes against refining the cells, all with the scheme dealii.

#include "benchmark.h"

#include <kinemesh/output/plots.h>
#include <kinemesh/scheme/scheme.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// After a run this long, no finer mesh is tried.
constexpr double longest_seconds = 3;

struct Series {
  std::string label;
  Keys keys;
  std::string varied; ///< the key that makes the mesh finer
  std::vector<int> values;
};

void race(const std::string &name, const std::vector<Series> &all, Findings &findings,
          Gallery &gallery) {
  const Axis error{"L2 error", Scale::logarithmic};
  Graph by_unknowns{name, {"mean unknowns", Scale::logarithmic}, error};
  Graph by_seconds{name, {"seconds", Scale::logarithmic}, error};
  for (const auto &[label, keys, varied, values] : all) {
    const Curve empty{
        label, Stroke::line_and_markers, static_cast<int>(by_seconds.curves.size()) + 1, {}};
    Polyline &unknowns = by_unknowns.curves.emplace_back(empty).points;
    Polyline &seconds = by_seconds.curves.emplace_back(empty).points;
    for (const int value : values) {
      Settings settings = shipped(name, keys);
      settings.assign("Scheme/Type=dealii");
      settings.assign(fmt::format("{}={}", varied, value));
      const RunResult run = fastest_run(settings, findings);
      const double l2 = run.errors.value().l2;
      unknowns.push_back({run[reported::mean_unknowns].value(), l2});
      seconds.push_back({run.seconds.computing(), l2});
      findings.precision.rows.push_back(
          {name,
           fmt::format("dealii, {}, {:.0f} unknowns", label, unknowns.back()[0]),
           {},
           run.seconds.computing(),
           l2});
      if (run.seconds.computing() > longest_seconds)
        break;
    }
  }
  plot_graph(gallery, "unknowns-" + name, by_unknowns);
  plot_graph(gallery, "seconds-" + name, by_seconds);
}

} // namespace

void refinement(Findings &findings) {
  const std::string fixed = "Mesh/Mover=fixed";
  const std::string refined = "Mesh/Mover=local-refinement";
  const std::string cells = "Mesh/Cells";
  const std::string halvings = "Mesh/Refinements";
  const std::string levels = "Mesh/Refinement/Levels";
  Gallery gallery(findings.folder / "figures");
  for (const char *name : {"whirlpool-sharp", "burgers-front"})
    race(name,
         {{"fixed", {fixed}, cells, {32, 48, 64, 96, 128, 192}},
          {"moving", {}, cells, {24, 32, 48, 64, 96, 128}},
          {"refined", {refined}, cells, {6, 8, 12, 16, 24, 32}},
          {"both", {levels + "=1"}, cells, {16, 24, 32, 48, 64}}},
         findings, gallery);
  race("l-shape",
       {{"fixed", {fixed}, halvings, {1, 2, 3, 4, 5}},
        {"moving", {}, halvings, {1, 2, 3, 4}},
        {"refined", {refined, halvings + "=0"}, levels, {2, 3, 4, 5, 6, 7}},
        {"both", {halvings + "=1"}, levels, {1, 2, 3, 4, 5, 6}}},
       findings, gallery);
  if (const auto trouble = gallery.draw())
    fmt::print(stderr, "warning: {}\n", *trouble);
}

} // namespace kinemesh::internal
