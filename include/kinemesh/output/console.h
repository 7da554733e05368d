#pragma once

#include <chrono>
#include <string>

namespace kinemesh::internal {

enum class Verbosity { silent, quiet, normal };

/// Messages and progress, on the first rank's standard error.
class Console {
public:
  explicit Console(Verbosity verbosity);

  /// Left out if quiet.
  void note(const std::string &message);

  /// Left out only if silent.
  void warn(const std::string &message);

  /// A bar with the time left. It appears only on a terminal.
  void begin_progress(std::string label);
  void show_progress(double fraction);
  void end_progress();

  /// For processes that share the terminal.
  Console without_progress() const {
    Console plain(verbosity_);
    plain.draws_bar_ = false;
    return plain;
  }

private:
  using Clock = std::chrono::steady_clock;

  Verbosity verbosity_;
  bool draws_bar_;
  bool bar_visible_ = false;
  std::string label_;
  Clock::time_point started_;
  Clock::time_point drawn_;
};

} // namespace kinemesh::internal
