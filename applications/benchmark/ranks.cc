// Time, memory and messages of a step on the moving mesh, for the ranks that this is started on.
// One run prints one line; ./run benchmark ranks makes a table of them.

#include <kinemesh/base/ranks.h>
#include <kinemesh/base/stopwatch.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/simulation/simulation.h>

#include <fmt/format.h>
#include <sys/resource.h>

namespace kinemesh::internal {
namespace {

constexpr int steps = 5;

double peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

/// The arguments are a case and assignments to its keys.
void measure(const std::vector<std::string> &arguments) {
  Settings settings = read_case_file(find_case(arguments.at(0)));
  for (std::size_t k = 1; k < arguments.size(); ++k)
    settings.assign(arguments[k]);
  const double idle = peak_megabytes();
  double start_seconds = 0;
  double step_seconds = 0;
  std::optional<Simulation> simulation;
  {
    const Stopwatch watch(start_seconds);
    simulation.emplace(settings).start();
  }
  const ranks::Traffic before = ranks::traffic();
  {
    const Stopwatch watch(step_seconds);
    for (int step = 0; step < steps; ++step)
      simulation->advance(simulation->problem().end_time.value());
  }
  const ranks::Traffic after = ranks::traffic();
  const SolverStatistics solver = simulation->scheme(0).statistics();
  const auto each_step = [](long count) {
    return ranks::maximum(static_cast<double>(count) / steps);
  };
  const Array figures = {start_seconds,
                         step_seconds / steps,
                         ranks::maximum(peak_megabytes() - idle),
                         each_step(after.reductions - before.reductions),
                         each_step(after.messages - before.messages),
                         each_step(after.bytes - before.bytes) / 1e6,
                         static_cast<double>(solver.most_iterations)};
  if (ranks::is_first())
    fmt::print("{:.4g}\n", fmt::join(figures, " "));
}

} // namespace
} // namespace kinemesh::internal

int main(int argc, char **argv) {
  using namespace kinemesh::internal;
  const Runtime runtime;
  Runtime::use_threads(1);
  try {
    ranks::together([&] { measure({argv + 1, argv + argc}); });
  } catch (const std::exception &error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
}
