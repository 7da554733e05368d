#pragma once

#include <kinemesh/output/results.h>
#include <kinemesh/simulation/setup.h>

#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// What to vary, each as the comma-separated list that was typed. What is left out comes from the
/// case.
struct Variations {
  std::optional<Text> schemes = {};
  std::optional<Text> movers = {};
  std::optional<Text> cells = {};
  std::optional<Text> degrees = {};
  std::optional<Text> steps = {};
  bool shared_mesh = false;
  std::optional<Text> refinements = {};
};

struct PlannedRun : RunLabel {
  PlannedRun(Settings settings, Task task);

  /// Validates the settings, and takes from them all of the label but its place and names in the
  /// study.
  void read_settings();

  Settings settings;
  Task task;
};

struct Plan : StudyOutline {
  bool is_sweep() const { return !published_by_point.empty(); }

  /// In a sweep they depend on the definitions, so each point has its own.
  const std::vector<PublishedQuantity> &published_for(const RunLabel &run) const;

  /// The runs of a group share a mesh and are computed together; most groups have one.
  std::vector<std::vector<PlannedRun>> groups;

  std::map<std::string, std::vector<PublishedQuantity>> published_by_point = {}; ///< by label_of()

  const Settings &first_settings() const { return groups.front().front().settings; }
};

/// The movers that `all` stands for, whether or not they take this case.
std::vector<Text> rival_movers(const Settings &base);

/// A value that the user has not typed.
Text made_up(const std::string &value);

/// All combinations, each validated, so that bad input is refused before anything runs.
Plan make_plan(StudyKind kind, const Settings &base, const Variations &variations);

} // namespace kinemesh::internal
