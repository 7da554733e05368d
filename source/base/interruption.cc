#include <kinemesh/base/interruption.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <csignal>
#include <limits>

namespace kinemesh::internal {
namespace {

std::atomic<bool> interrupted = false;
double deadline = std::numeric_limits<double>::infinity();

double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

void on_signal(int number) {
  interrupted = true;
  if (number == SIGINT)
    std::signal(SIGINT, SIG_DFL);
}

} // namespace

void catch_signals() {
  // mpirun passes on the user's signals at once, and Slurm sends them ahead of a job's end.
  for (const int number : {SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU})
    std::signal(number, on_signal);
  if (std::signal(SIGHUP, on_signal) == SIG_IGN) // as under nohup
    std::signal(SIGHUP, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN); // a limit on file size is then an error like a full disk
}

bool has_signal() {
  return interrupted;
}

bool is_interrupted() {
  return interrupted || (std::isfinite(deadline) && seconds_now() > deadline);
}

Deadline::Deadline(double seconds) : outer_(deadline) {
  deadline = std::min(deadline, seconds_now() + seconds);
}

Deadline::~Deadline() {
  deadline = outer_;
}

double Deadline::seconds_left() {
  return deadline - seconds_now();
}

} // namespace kinemesh::internal
