// burgers-sine to a small L1 error, beside another build of the program that KINEMESH_BASELINE
// names.

#include "benchmark.h"

#include <kinemesh/base/text_file.h>
#include <kinemesh/study/race.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

constexpr std::array errors = {3e-5, 3e-7};

/// After a run this long, no finer mesh is tried.
constexpr double longest_seconds = 8;

/// For each of the errors, the least seconds over some schemes, degrees and movers.
std::array<double, 2> best_of(const std::string &program, const std::string &label,
                              const Keys &movers, Findings &findings) {
  std::array<double, 2> best = {INFINITY, INFINITY};
  const std::filesystem::path folder = findings.folder / "run";
  for (const std::string &mover : movers)
    for (const auto &[scheme, degree] : {std::pair("fe", 3), {"fe", 2}, {"fe", 4}, {"fd", 1}}) {
      Polyline line;
      for (int cells = 96 / degree;
           line.empty() || (line.back()[1] > errors.back() &&
                            line.back()[0] < std::min(longest_seconds, best.back()));
           cells += cells / 2) {
        run_child({program,
                   "run",
                   "burgers-sine",
                   "--scheme",
                   scheme,
                   "--degree",
                   std::to_string(degree),
                   "--mover",
                   mover,
                   "--cells",
                   std::to_string(cells),
                   "--threads",
                   "1",
                   "--quiet",
                   "--set",
                   "Output/Formats=none",
                   "--set",
                   "Scheme/Upwinding=weno5",
                   "--output",
                   folder},
                  findings)
            .value();
        const auto run = nlohmann::json::parse(read_text_file(folder / "summary.json", "summary"))
                             .at("runs")
                             .front();
        line.push_back({run.at("seconds").at("mesh").get<double>() +
                            run.at("seconds").at("scheme").get<double>(),
                        run.at("errors").at("l1")});
        findings.precision.rows.push_back(
            {"burgers-sine", fmt::format("{}: {}, degree {}, {}", label, scheme, degree, mover),
             static_cast<double>(cells), line.back()[0], line.back()[1]});
      }
      for (std::size_t k = 0; k < errors.size(); ++k)
        best[k] = std::min(best[k], seconds_to(line, errors[k]).value_or(INFINITY));
    }
  return best;
}

} // namespace

void shock(Findings &findings) {
  const std::array ours =
      best_of(KINEMESH_PROGRAM, "ours", {"auto", "dynamic-adaptation"}, findings);
  const char *const baseline = std::getenv("KINEMESH_BASELINE");
  if (baseline == nullptr)
    return fmt::print(stderr, "KINEMESH_BASELINE names no program to compare with.\n");
  const std::array theirs = best_of(baseline, "baseline", {"dynamic-adaptation"}, findings);
  for (std::size_t k = 0; k < errors.size(); ++k)
    findings.ratios.push_back({fmt::format("burgers-sine to L1 {:.0e}: baseline / ours", errors[k]),
                               theirs[k], ours[k], k == 0 ? ">= 1" : ">= 15"});
}

} // namespace kinemesh::internal
