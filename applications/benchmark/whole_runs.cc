// Threads, the mover's share and memory, in whole runs.

#include "benchmark.h"

#include <kinemesh/mapping/runtime.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

void two_threads(const std::string &mover, const std::string &end, Findings &findings) {
  const Settings settings =
      shipped("whirlpool-sharp", {"Mesh/Cells=1024", "Mesh/Mover=" + mover, "Time/End=" + end});
  Runtime::use_threads(2);
  const double two = fastest_run(settings, findings).seconds.computing();
  Runtime::use_threads(1);
  findings.ratios.push_back(
      {fmt::format("whirlpool-sharp at 1024^2, {}, to t = {}: one thread / two", mover, end),
       fastest_run(settings, findings).seconds.computing(), two, ">= 1.6"});
}

void movers_share(const std::string &name, const std::string &end, Findings &findings) {
  const RunResult run = fastest_run(shipped(name, {"Mesh/Cells=256", "Time/End=" + end}), findings);
  findings.ratios.push_back({fmt::format("{} at 256^2, to t = {}: mover / run", name, end),
                             run.seconds.mesh, run.seconds.computing(), "<= 0.4"});
}

/// The peak of the whole program, less that of one which only lists its cases.
void memory(const std::string &label, const Keys &keys, int cells, Findings &findings) {
  Keys command = {KINEMESH_PROGRAM, "run",
                  "drifting-blob",  "--quiet",
                  "--threads",      "1",
                  "--cells",        std::to_string(cells),
                  "--output",       findings.folder / "run",
                  "--set",          "Output/Formats=none",
                  "--set",          "Time/End=0.02"};
  for (const std::string &key : keys)
    command.insert(command.end(), {"--set", key});
  const double idle = run_child({KINEMESH_PROGRAM, "list"}, findings).value().peak_bytes;
  findings.ratios.push_back({fmt::format("{} at {}^3, moving: bytes / nodes", label, cells),
                             run_child(command, findings).value().peak_bytes - idle,
                             std::pow(cells + 1.0, 3), "<= 400"});
}

} // namespace

void whole_runs(Findings &findings) {
  memory("advection", {"Equation/Diffusivity=0"}, 128, findings);
  memory("advection and diffusion", {}, 96, findings);
  movers_share("whirlpool-sharp", "4", findings);
  movers_share("weiss", "1", findings);
  movers_share("burgers-front", "0.5", findings);
  two_threads("fixed", "4", findings);
  two_threads("deformation", "0.4", findings);
}

} // namespace kinemesh::internal
