#pragma once

#include <kinemesh/base/stopwatch.h>
#include <kinemesh/output/results.h>
#include <kinemesh/output/table.h>

#include <filesystem>

namespace kinemesh::internal {

using Keys = std::vector<std::string>;

/// Two measurements of one run of the benchmark, and what their ratio should be.
struct Ratio {
  std::string measure;
  double numerator;
  double denominator;
  std::string target = {};
};

struct Findings {
  std::filesystem::path folder;
  std::vector<Ratio> ratios = {};
  Table precision = {}; ///< a row for each run of the work-precision plots
};

// The parts of the benchmark.
void time_to_accuracy(Findings &findings);
void shock(Findings &findings);
void cavity(Findings &findings);
void kernels(Findings &findings);
void whole_runs(Findings &findings);
void element_step(Findings &findings);
void refinement(Findings &findings);

template <typename Work>
double best_seconds(int repeats, const Work &work) {
  double best = std::numeric_limits<double>::infinity();
  for (int k = 0; k < repeats; ++k) {
    double seconds = 0;
    {
      const Stopwatch watch(seconds);
      work();
    }
    best = std::min(best, seconds);
  }
  return best;
}

Settings shipped(const std::string &name, const Keys &keys);

/// The fastest of some runs without output. A short run is repeated more often than a long one.
RunResult fastest_run(Settings settings, const Findings &findings);

struct Child {
  std::string output;
  double peak_bytes;
};

/// Runs a program to its end. Nothing if there is none of that name; throws if it fails.
std::optional<Child> run_child(Keys command, const Findings &findings, Keys environment = {});

/// Seconds for a stage of each finite difference form, and for the whirlpool's velocity, on arrays
/// that the cache can hold. The program kinemesh_scalar_kernels prints the same.
std::array<double, 3> kernel_seconds();

/// One Runge-Kutta stage on the fixed mesh.
double stage_seconds(const std::string &name, int cells);

} // namespace kinemesh::internal
