// Threads, the mover's share and memory, in whole runs.

#include "benchmark.h"

#include <kinemesh/mapping/runtime.h>
#include <kinemesh/output/files.h>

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

/// The peak of a run, less that of a program which only lists its cases.
double peak_bytes(const std::string &name, const Keys &keys, int cells, const Findings &findings) {
  Keys command = {KINEMESH_PROGRAM,
                  "run",
                  name,
                  "--quiet",
                  "--threads",
                  "1",
                  "--cells",
                  std::to_string(cells),
                  "--output",
                  findings.folder / "run",
                  "--set",
                  "Output/Formats=none"};
  for (const std::string &key : keys)
    command.insert(command.end(), {"--set", key});
  const double idle = run_child({KINEMESH_PROGRAM, "list"}, findings).value().peak_bytes;
  return run_child(command, findings).value().peak_bytes - idle;
}

void memory(const std::string &label, Keys keys, int cells, Findings &findings) {
  keys.emplace_back("Time/End=0.02");
  findings.ratios.push_back({fmt::format("{} at {}^3, moving: bytes / nodes", label, cells),
                             peak_bytes("drifting-blob", keys, cells, findings),
                             std::pow(cells + 1.0, 3), "<= 400"});
}

/// The fields' fluxes are coupled in pairs. The steps are explicit.
double bytes_of_system(int fields, const Findings &findings) {
  std::string names = "c0";
  std::string sections;
  for (int k = 0; k < fields; ++k) {
    names += k > 0 ? fmt::format(", c{}", k) : "";
    sections += fmt::format("subsection Field c{0}\nset Flux = c{0} + c{1} / 4; c{0}\nset Initial "
                            "value = sin({0} + 6 * x * y)\nend\n",
                            k, k ^ 1);
  }
  const std::filesystem::path file = findings.folder / "system.prm";
  write_file(file, fmt::format("subsection Equation\nset Fields = {}\n{}end\n", names, sections));
  return peak_bytes(file, {"Time/End=0.002", "Mesh/Mover=fixed"}, 192, findings);
}

/// This is 2 if each field takes the same memory.
void memory_of_fields(Findings &findings) {
  const double middle = bytes_of_system(16, findings);
  findings.ratios.push_back({"bytes that 16 fields add to 16 / bytes that 8 add to 8",
                             bytes_of_system(32, findings) - middle,
                             middle - bytes_of_system(8, findings), "<= 2.2"});
}

} // namespace

void whole_runs(Findings &findings) {
  memory("advection", {"Equation/Diffusivity=0"}, 128, findings);
  memory("advection and diffusion", {}, 96, findings);
  memory_of_fields(findings);
  movers_share("whirlpool-sharp", "4", findings);
  movers_share("weiss", "1", findings);
  movers_share("burgers-front", "0.5", findings);
  two_threads("fixed", "4", findings);
  two_threads("deformation", "0.4", findings);
}

} // namespace kinemesh::internal
