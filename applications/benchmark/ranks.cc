// Time, memory and messages of a step on the moving mesh, for the ranks that this is started on.
// One run prints one line; ./run benchmark ranks makes a table of them.

#include <kinemesh/base/ranks.h>
#include <kinemesh/base/stopwatch.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/simulation/simulation.h>
#include <kinemesh/solver/poisson.h>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/resource.h>

namespace kinemesh::internal {
namespace {

constexpr int steps = 5;

double peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

/// Those of the case's Poisson solver, for a load with a jump.
int poisson_iterations(const Settings &settings) {
  const Block block = own_block(settings);
  Array load = block.make_array();
  Array solution = load;
  for_each_index(block.node_range(), [&](const Index &i) {
    const Index whole = block.whole_index(i);
    load[block.offset(i)] = whole[0] + 2 * whole[1] < block.most_whole_cells() ? 1 : 0;
  });
  return make_poisson_solver(settings, {block, {1, 1, 1}, {}})->solve(load, solution);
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
      simulation->advance(simulation->equation().end_time.value());
  }
  const ranks::Traffic after = ranks::traffic();
  Quantities report;
  simulation->scheme(0).report(report);
  const auto each_step = [](long count) {
    return ranks::maximum(static_cast<double>(count) / steps);
  };
  const Array figures = {start_seconds,
                         step_seconds / steps,
                         ranks::maximum(peak_megabytes() - idle),
                         each_step(after.reductions - before.reductions),
                         each_step(after.messages - before.messages),
                         each_step(after.bytes - before.bytes) / 1e6,
                         report.find("linear_solver/most_iterations").value_or(0),
                         static_cast<double>(poisson_iterations(settings))};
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
