// Work against precision: each method runs on ever finer meshes until it is accurate enough.

#include "benchmark.h"

#include <kinemesh/output/plots.h>

#include <fmt/format.h>

#include <cmath>
#include <sstream>

namespace kinemesh::internal {
namespace {

/// After a run this long, no finer mesh is tried.
constexpr double longest_seconds = 8;

struct Method {
  std::string label;
  Keys keys;
  int first_cells;
  double last_error;
};

/// Four to an octave, all with small prime factors.
int next_cells(int cells) {
  int octave = 1;
  while (8 * octave <= cells)
    octave *= 2;
  return cells + octave;
}

/// The seconds at which a curve of (seconds, error) first falls to that error, on logarithmic
/// scales.
double seconds_to(const Curve &curve, double error) {
  const auto after =
      std::ranges::find_if(curve.points, [&](const auto &point) { return point[1] <= error; });
  if (after == curve.points.end())
    return INFINITY;
  if (after == curve.points.begin())
    return (*after)[0];
  const auto &before = *std::prev(after);
  return before[0] * std::pow((*after)[0] / before[0],
                              std::log(error / before[1]) / std::log((*after)[1] / before[1]));
}

class Race {
public:
  Race(std::string name, const std::string &norm_name, double Norms::*norm, Findings &findings)
      : graph_{std::move(name),
               {"seconds", Scale::logarithmic},
               {norm_name + " error", Scale::logarithmic}},
        norm_(norm), findings_(findings) {}

  Curve run(const Method &method) {
    Curve curve = begin(method.label);
    for (int cells = method.first_cells;
         curve.points.empty() ||
         (curve.points.back()[1] > method.last_error && curve.points.back()[0] < longest_seconds);
         cells = next_cells(cells)) {
      Settings settings = shipped(graph_.title, method.keys);
      settings.assign(fmt::format("Mesh/Cells={}", cells));
      const RunResult run = fastest_run(settings, findings_);
      record(curve, static_cast<double>(cells), run.seconds.computing(), run.errors.value().*norm_);
    }
    return graph_.curves.emplace_back(curve);
  }

  /// The script prints its seconds and its error. Nothing if FreeFem++ is not installed.
  std::optional<Curve> run_freefem() {
    Curve curve = begin("FreeFem++");
    for (const char *const level : {"0", "1", "2", "3"}) {
      const auto child = run_child(
          {"FreeFem++", "-nw", "-ne", "-v", "0", KINEMESH_FREEFEM_SCRIPT, level}, findings_);
      if (!child)
        return std::nullopt;
      double seconds = 0;
      double error = 0;
      std::istringstream(child->output) >> seconds >> error;
      record(curve, {}, seconds, error);
    }
    return graph_.curves.emplace_back(curve);
  }

  /// The best of the first curves against the best of the second.
  void compare(const std::string &label, double error, const std::vector<Curve> &first,
               const std::vector<Curve> &second, const std::string &target) {
    const auto best = [&](const std::vector<Curve> &curves) {
      double seconds = INFINITY;
      for (const Curve &curve : curves)
        seconds = std::min(seconds, seconds_to(curve, error));
      return seconds;
    };
    findings_.ratios.push_back(
        {fmt::format("{} to {} {:.0e}: {}", graph_.title, graph_.y.label, error, label),
         best(first), best(second), target});
  }

  void plot(Gallery &gallery) const { plot_graph(gallery, graph_.title, graph_); }

private:
  Curve begin(const std::string &label) const {
    return {label, Stroke::line_and_markers, static_cast<int>(graph_.curves.size()) + 1, {}};
  }

  void record(Curve &curve, const Table::Cell &cells, double seconds, double error) {
    curve.points.push_back({seconds, error});
    findings_.precision.rows.push_back({graph_.title, curve.label, cells, seconds, error});
  }

  Graph graph_;
  double Norms::*norm_;
  Findings &findings_;
};

constexpr const char *fixed = "Mesh/Mover=fixed";
constexpr const char *elements = "Scheme/Type=fe";

void advected_front(const std::string &name, double error, const std::string &target,
                    Findings &findings, Gallery &gallery) {
  Race race(name, "L2", &Norms::l2, findings);
  const Curve at_rest = race.run({"fd, fixed", {fixed}, 64, error});
  race.compare("fixed / moving", error, {at_rest}, {race.run({"fd, moving", {}, 48, error})},
               target);
  race.compare("fixed / moving with Strength = 1", error, {at_rest},
               {race.run({"fd, moving, Strength = 1", {"Mesh/Monitor/Strength=1"}, 48, error})},
               target);
  race.plot(gallery);
}

void viscous_front(Findings &findings, Gallery &gallery) {
  Race race("burgers-front", "L2", &Norms::l2, findings);
  const std::vector at_rest = {
      race.run({"fd, fixed", {fixed}, 64, 1e-3}),
      race.run({"fd, fixed, central", {fixed, "Scheme/Upwinding=central"}, 64, 1e-3})};
  std::vector moving = {race.run({"fd, moving", {}, 24, 1e-4}),
                        race.run({"fd, moving, central", {"Scheme/Upwinding=central"}, 24, 1e-4})};
  race.compare("fixed / moving", 1e-3, at_rest, moving, ">= 4");
  moving.push_back(race.run({"fe, moving", {elements}, 24, 1e-4}));
  moving.push_back(race.run({"fe, moving, degree 2", {elements, "Scheme/Degree=2"}, 16, 1e-4}));
  if (const std::optional<Curve> peer = race.run_freefem())
    for (const double error : {1e-3, 1e-4})
      race.compare("FreeFem++ / our best", error, {*peer}, moving, "> 1");
  else
    fmt::print(stderr, "FreeFem++ is not installed, so it is left out.\n");
  race.plot(gallery);
}

void shock(Findings &findings, Gallery &gallery) {
  Race race("burgers-sine", "L1", &Norms::l1, findings);
  const std::vector at_rest = {
      race.run({"fd, fixed, central", {fixed}, 1024, 3e-5}),
      race.run({"fd, fixed, weno5", {fixed, "Scheme/Upwinding=weno5"}, 1024, 3e-5})};
  const Curve plain = race.run({"fd, moving", {}, 48, 3e-5});
  const Curve even =
      race.run({"fd, moving, Reinsertion = 4", {"Mesh/Dynamic/Reinsertion=4"}, 48, 3e-5});
  race.compare("fixed / moving", 3e-5, at_rest, {plain}, ">= 20");
  race.compare("fixed / moving with Reinsertion = 4", 3e-5, at_rest, {even}, ">= 20");
  race.run({"fe, moving, degree 2, Weight = 1",
            {elements, "Scheme/Degree=2", "Time/Weight=1"},
            16,
            3e-5});
  race.run({"fe, moving, degree 4", {elements, "Scheme/Degree=4"}, 32, 3e-7});
  race.plot(gallery);
}

} // namespace

void time_to_accuracy(Findings &findings) {
  Gallery gallery(findings.folder / "figures");
  advected_front("whirlpool-sharp", 1e-2, ">= 2", findings, gallery);
  advected_front("weiss", 3e-3, "", findings, gallery);
  advected_front("whirlpool", 1e-3, "", findings, gallery);
  viscous_front(findings, gallery);
  shock(findings, gallery);
  if (const auto trouble = gallery.draw())
    fmt::print(stderr, "warning: {}\n", *trouble);
}

} // namespace kinemesh::internal
