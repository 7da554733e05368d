// The best moving method against the best fixed one and against FreeFem++, by the program's own
// race.

#include "benchmark.h"

#include <kinemesh/study/race.h>

#include <fmt/format.h>

#include <sstream>

namespace kinemesh::internal {
namespace {

struct Times {
  double fixed; ///< or a bound from below
  double moving;
};

/// Every scheme and degree with those movers, to an absolute L2 error.
Times race_to(const std::string &name, double error, const char *movers, Findings &findings) {
  const double range =
      scale_of(fastest_run(shipped(name, {"Mesh/Cells=32"}), findings).last_state.value());
  const Destination destination{findings.folder / fmt::format("{}-{:.0e}", name, error)};
  Console quiet(Verbosity::quiet);
  const Trials trials = race(shipped(name, {}), {.movers = made_up(movers)}, {error / range}, name,
                             destination, quiet);
  write_report(trials.plan, trials.study, destination, quiet);
  fmt::print("{}\n", trials.study.text());
  const Quantities &found = trials.study.findings;
  const double moving = found.find("race/best_moving/seconds").value_or(NAN);
  return {moving * found.find("race/gain").value_or(found.find("race/least_gain").value_or(NAN)),
          moving};
}

double gain(const std::string &name, double error, const char *target, Findings &findings) {
  const Times times = race_to(name, error, "fixed,local-refinement,auto", findings);
  findings.ratios.push_back(
      {fmt::format("{} to L2 {:.0e}: best fixed / best with auto", name, error), times.fixed,
       times.moving, target});
  return times.moving;
}

/// The script prints its seconds and its error. Nothing if FreeFem++ is not installed.
std::optional<Polyline> run_freefem(Findings &findings) {
  Polyline line;
  for (const char *const level : {"0", "1", "2", "3"}) {
    const auto child =
        run_child({"FreeFem++", "-nw", "-ne", "-v", "0", KINEMESH_FREEFEM_SCRIPT, level}, findings);
    if (!child)
      return std::nullopt;
    auto &[seconds, error] = line.emplace_back();
    std::istringstream(child->output) >> seconds >> error;
    findings.precision.rows.push_back({"burgers-front", "FreeFem++", {}, seconds, error});
  }
  return line;
}

} // namespace

void time_to_accuracy(Findings &findings) {
  gain("whirlpool-sharp", 1e-2, ">= 4", findings);
  gain("weiss", 3e-3, ">= 80", findings);
  gain("whirlpool", 1e-3, ">= 0.9", findings);
  const double to_rough = gain("burgers-front", 1e-3, ">= 25", findings);
  const std::optional<Polyline> peer = run_freefem(findings);
  if (!peer)
    return fmt::print(stderr, "FreeFem++ is not installed, so it is left out.\n");
  for (const auto &[error, ours] :
       {std::pair(1e-3, to_rough), {1e-4, race_to("burgers-front", 1e-4, "auto", findings).moving}})
    findings.ratios.push_back(
        {fmt::format("burgers-front to L2 {:.0e}: FreeFem++ / best with auto", error),
         seconds_to(*peer, error).value_or(NAN), ours, ">= 15"});
}

} // namespace kinemesh::internal
