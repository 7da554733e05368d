#pragma once

#include <kinemesh/settings/settings.h>

#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

enum class StudyKind { single, comparison, convergence };

/// What to vary, each as the comma-separated list that was typed. What is left out comes from the
/// case.
struct Variations {
  std::optional<Text> schemes = {};
  std::optional<Text> movers = {};
  std::optional<Text> cells = {};
  std::optional<Text> degrees = {};
  std::optional<Text> steps = {};
  bool shared_mesh = false;
};

struct PlannedRun {
  Settings settings;
  std::size_t number; ///< its place in the table
  std::string directory;
  std::string series; ///< the label of the runs that differ from it only in refinement
};

enum class Refinement { space, time };

struct Plan {
  StudyKind kind;
  Refinement refinement;

  /// The runs of a group share a mesh and are computed together; most groups have one.
  std::vector<std::vector<PlannedRun>> groups;
};

/// All combinations, each validated, so that bad input is refused before anything runs.
Plan make_plan(StudyKind kind, const Settings &base, const Variations &variations);

} // namespace kinemesh::internal
