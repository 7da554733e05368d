#include <kinemesh/base/interruption.h>
#include <kinemesh/base/processes.h>

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <tbb/global_control.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <csignal>
#include <cstring>
#include <list>
#include <system_error>
#include <utility>
#include <vector>

namespace kinemesh::internal {
namespace {

/// In milliseconds: how often the parent looks for a signal.
constexpr int patience = 100;

/// A job's process. It writes to a pipe what it has thrown, and closes that by ending.
class Child {
public:
  Child(std::size_t number, FunctionRef<void(std::size_t)> job) : number(number) {
    std::array<int, 2> ends{};
    std::fflush(nullptr);
    if (pipe2(ends.data(), O_CLOEXEC) != 0 || (id_ = fork()) < 0)
      throw std::system_error(errno, std::generic_category(), "cannot start a process for a run");
    if (id_ == 0)
      work(job, ends[1]);
    close(ends[1]);
    pipe = ends[0];
  }
  Child(const Child &) = delete;
  Child &operator=(const Child &) = delete;
  ~Child() {
    ask_to_stop();
    if (id_ > 0)
      waitpid(id_, nullptr, 0);
    close(pipe);
  }

  void ask_to_stop() const {
    if (id_ > 0)
      kill(id_, SIGTERM);
  }

  std::optional<std::string> wait() {
    std::string message(PIPE_BUF, ' ');
    message.resize(std::max<ssize_t>(0, read(pipe, message.data(), message.size())));
    int status = 0;
    waitpid(std::exchange(id_, 0), &status, 0);
    if (WIFSIGNALED(status))
      return fmt::format("its process died ({}){}", strsignal(WTERMSIG(status)),
                         WTERMSIG(status) == SIGKILL
                             ? "; if memory ran out, use fewer --threads, and --resume"
                             : "");
    return status == 0 ? std::nullopt : std::optional(message);
  }

  std::size_t number;
  int pipe = -1;

private:
  [[noreturn]] void work(FunctionRef<void(std::size_t)> job, int to_parent) const {
    prctl(PR_SET_PDEATHSIG, SIGTERM); // an orphan would keep the folder locked
    try {
      job(number);
    } catch (const std::exception &error) {
      const std::size_t length = std::min<std::size_t>(std::strlen(error.what()), PIPE_BUF);
      _exit(write(to_parent, error.what(), length) < 0 ? 2 : 1);
    }
    _exit(0); // the libraries are the parent's to shut down
  }

  pid_t id_ = 0;
};

} // namespace

void run_side_by_side(std::size_t count, int width, FunctionRef<void(std::size_t)> job,
                      FunctionRef<void(std::size_t, const std::optional<std::string> &)> collect) {
  tbb::task_scheduler_handle workers{tbb::attach{}};
  tbb::finalize(workers, std::nothrow); // ends those of earlier loops
  std::list<Child> children;
  std::size_t next = 0;
  const auto fill = [&] {
    while (next < count && std::ssize(children) < width && !has_signal())
      children.emplace_back(next++, job);
  };
  for (fill(); !children.empty();) {
    std::vector<pollfd> pipes;
    for (const Child &child : children) {
      pipes.push_back({child.pipe, POLLIN, 0});
      if (has_signal())
        child.ask_to_stop();
    }
    if (poll(pipes.data(), pipes.size(), patience) <= 0)
      continue;
    auto ended = children.begin();
    for (auto pipe = pipes.begin(); pipe->revents == 0; ++pipe)
      ++ended;
    const std::size_t number = ended->number;
    const std::optional<std::string> trouble = ended->wait();
    children.erase(ended);
    fill();
    collect(number, trouble);
  }
}

} // namespace kinemesh::internal
