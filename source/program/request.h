#pragma once

#include "command_line.h"

#include <kinemesh/study/study.h>

namespace kinemesh::internal {

/// The study that a command line asks for. All its input has been read and validated.
struct Request {
  explicit Request(const CommandLine &line);

  std::filesystem::path file;
  Plan plan;
  Destination destination;
};

} // namespace kinemesh::internal
