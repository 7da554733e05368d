#include <kinemesh/base/interruption.h>

#include <atomic>
#include <csignal>

namespace kinemesh::internal {
namespace {

std::atomic<bool> interrupted = false;

void on_signal(int number) {
  interrupted = true;
  if (number == SIGINT)
    std::signal(SIGINT, SIG_DFL);
}

} // namespace

void catch_signals() {
  std::signal(SIGINT, on_signal);
  std::signal(SIGTERM, on_signal);
  std::signal(SIGXFSZ, SIG_IGN); // a limit on file size is then an error like a full disk
}

bool is_interrupted() {
  return interrupted;
}

} // namespace kinemesh::internal
