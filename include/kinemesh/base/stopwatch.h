#pragma once

#include <chrono>

namespace kinemesh::internal {

/// Adds the wall time of its own life to a counter of seconds.
class Stopwatch {
public:
  explicit Stopwatch(double &seconds) : seconds_(seconds) {}
  Stopwatch(const Stopwatch &) = delete;
  Stopwatch &operator=(const Stopwatch &) = delete;
  ~Stopwatch() { seconds_ += std::chrono::duration<double>(Clock::now() - start_).count(); }

private:
  using Clock = std::chrono::steady_clock;

  double &seconds_;
  Clock::time_point start_ = Clock::now();
};

} // namespace kinemesh::internal
