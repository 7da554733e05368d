#pragma once

#include "command_line.h"

#include <kinemesh/study/study.h>

namespace kinemesh::internal {

/// The study that a command line asks for.
struct Request {
  explicit Request(const CommandLine &line);

  /// Validates all of it, unless it is a race, whose methods need not all apply.
  Plan plan() const;

  /// Returns the plan that it has followed too.
  std::pair<Plan, StudyResult> run(Console &console) const;

  CommandLine line;
  std::filesystem::path file;
  Settings settings;
  Destination destination;
};

} // namespace kinemesh::internal
