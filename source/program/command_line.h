#pragma once

#include <kinemesh/study/ladder.h>
#include <kinemesh/study/study.h>

#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

enum class Command {
  run,
  compare,
  converge,
  race,
  mesh,
  check,
  verify,
  keys,
  list,
  show,
  help,
  man,
  version
};

struct CommandLine {
  Command command = Command::help;
  std::vector<std::string> cases;
  Variations variations;
  std::vector<std::string> assignments;
  std::vector<std::string> definitions;
  std::vector<std::string> sweeps;
  std::string typed; ///< all of it, as a shell would read it
  std::optional<std::string> probe_file;
  std::optional<std::string> output_folder;
  std::optional<Goal> goal;
  Start start = Start::afresh;
  Sharing sharing = Sharing::meshes;
  int threads = 0; ///< 0 for one on each core
  Verbosity verbosity = Verbosity::normal;
};

/// Reads the arguments after the program's name, or throws an InputError.
CommandLine parse_command_line(const std::vector<std::string> &arguments);

std::string usage();

/// The same in the macros of man(7).
std::string man_page();

} // namespace kinemesh::internal
