#pragma once

#include <kinemesh/base/error.h>
#include <kinemesh/settings/settings.h>
#include <kinemesh/simulation/simulation.h>
#include <kinemesh/study/plan.h>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <random>
#include <string>
#include <vector>

namespace kinemesh::internal {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

using Keys = std::vector<std::string>;

Keys operator+(Keys first, const Keys &second);

/// Settings from assignments such as "Time/End=2".
Settings case_of(const Keys &keys);
Settings shipped(const std::string &name, const Keys &keys = {});

/// A folder that exists for the life of this object.
class Scratch {
public:
  Scratch();
  Scratch(const Scratch &) = delete;
  Scratch &operator=(const Scratch &) = delete;
  ~Scratch();

  std::string operator/(const std::string &name) const { return folder_ / name; }

  /// Returns the file's path.
  std::string write(const std::string &name, const std::string &content) const;
  std::string read(const std::string &name) const;

private:
  std::filesystem::path folder_;
};

Text option(const std::string &value);

/// Runs a study with no files but its summary.
std::vector<RunResult> study(StudyKind kind, Settings settings, const Variations &variations = {});

/// One run, which must succeed.
RunResult solve(const Settings &settings);

/// From the start to the end.
inline const Array &masses(const RunResult &run) {
  return run.drawings.history.at(&reported::mass);
}

/// The last value of one of Output/Quantities.
double user_value(const RunResult &run, const std::string &name);

/// The L2 order between two meshes, such as "16,32".
double observed_order(const Settings &settings, const std::string &cells);

/// Starts the simulation and advances it to its end, calling `after_step` after each step.
void run_to_end(Simulation &simulation, const std::function<void()> &after_step);

double largest_difference(const Block &block, const Array &a, const Array &b);
double largest_difference(const Mesh &a, const Mesh &b);

/// The unit box, with its inner nodes moved at random by up to `jitter` cells.
Mesh random_mesh(const Block &block, double jitter, std::mt19937 &random);

/// The key that names a mesh in tests/meshes.
std::string test_mesh(const std::string &name);

/// The path of a case in tests/faults.
std::string test_case(const std::string &name);

/// Node positions that wobble in all directions of the unit box.
std::string wobble(int dimension);

/// The calls of operator new so far.
long allocation_count();

/// The message of the exception that the action must throw.
template <typename Error = InputError, typename Action>
std::string refusal(const Action &action) {
  try {
    action();
  } catch (const Error &error) {
    return error.what();
  }
  return "nothing was refused";
}

} // namespace kinemesh::internal
