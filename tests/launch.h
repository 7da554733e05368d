#pragma once

#include "support.h"

#include <kinemesh/program/commands.h>

#include <nlohmann/json_fwd.hpp>
#include <sys/types.h>

#include <map>

namespace kinemesh::internal {

struct Outcome {
  ExitStatus status;
  std::string out;
  std::string err;
};

/// The program, within this process.
Outcome kinemesh(const Keys &arguments);

/// The program as a process of its own, or as several under mpirun on the loopback interface.
class Process {
public:
  Process(int ranks, const Keys &arguments, const Keys &prefix = {});

  void send(int signal) const;

  /// The status is that of a shell.
  Outcome wait() const;

private:
  Scratch streams_;
  pid_t id_ = 0;
};

/// "--set" before each.
Keys set(const Keys &assignments);

/// The list of runs in a folder's summary.
nlohmann::json runs_in(const Scratch &scratch, const std::string &folder);

/// The largest difference between the numbers of two CSV files; infinite if their shapes differ.
double csv_difference(const std::string &first, const std::string &second);

using Files = std::map<std::string, std::string>;

/// A hash of each result in a study's folder, but for the seconds.
Files results_in(const Scratch &scratch, const std::string &folder);

/// From the oldest to the newest.
Keys checkpoints_in(const std::filesystem::path &folder);

/// The option for a checkpoint after so many steps.
Keys every(long steps);

} // namespace kinemesh::internal
