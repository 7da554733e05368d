#pragma once

namespace kinemesh::internal {

/// From now on SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2 and SIGXCPU ask the runs to save their
/// state and stop. A second SIGINT ends the process at once. A closed pipe is an error of writing,
/// like a full disk.
void catch_signals();

/// Whether a signal has asked this process to stop.
bool has_signal();

/// Whether a run must stop, for a signal or a Deadline.
bool is_interrupted();

/// While it lives, runs are interrupted after so many seconds, or by an outer deadline.
class Deadline {
public:
  explicit Deadline(double seconds);
  Deadline(const Deadline &) = delete;
  Deadline &operator=(const Deadline &) = delete;
  ~Deadline();

  /// Infinite if there is none.
  static double seconds_left();

private:
  double outer_;
};

} // namespace kinemesh::internal
