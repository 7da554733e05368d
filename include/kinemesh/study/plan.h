#pragma once

#include <kinemesh/simulation/discretisation.h>
#include <kinemesh/study/published.h>

#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

enum class StudyKind { single, comparison, convergence, mesh };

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
  Task task;
  std::size_t number; ///< its place in the table
  std::string directory;
  std::string series; ///< the label of the runs that differ from it only in refinement
};

struct Formats {
  bool vtu = false;
  bool csv = false;
  bool report = false;
  bool msh = false;
  bool plot3d = false;
};

extern const Key<Formats> formats_key;

enum class Refinement { space, time };

struct Plan {
  StudyKind kind;
  Refinement refinement;

  /// The runs of a group share a mesh and are computed together; most groups have one.
  std::vector<std::vector<PlannedRun>> groups;

  std::vector<PublishedQuantity> published;

  const Settings &first_settings() const { return groups.front().front().settings; }
};

/// All combinations, each validated, so that bad input is refused before anything runs.
Plan make_plan(StudyKind kind, const Settings &base, const Variations &variations);

} // namespace kinemesh::internal
