#include "benchmark.h"

#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/study/study.h>

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <malloc.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <fstream>
#include <sstream>

namespace kinemesh::internal {

Settings shipped(const std::string &name, const Keys &keys) {
  Settings settings = read_case_file(find_case(name));
  for (const std::string &key : keys)
    settings.assign(key);
  return settings;
}

RunResult fastest_run(Settings settings, const Findings &findings) {
  constexpr int most_repeats = 5;
  constexpr double enough_seconds = 1.5;
  settings.assign("Output/Formats=none");
  settings.assign("Output/Checkpoint interval=0");
  const Plan plan = make_plan(StudyKind::single, settings, {});
  Console silent(Verbosity::silent);
  std::optional<RunResult> best;
  double spent = 0;
  for (int k = 0; k < most_repeats && spent < enough_seconds; ++k) {
    RunResult run = run_study(plan, "benchmark", {findings.folder / "run"}, silent).runs.front();
    if (run.failure)
      throw std::runtime_error(run.directory + ": " + *run.failure);
    spent += run.seconds.total();
    if (!best || run.seconds.computing() < best->seconds.computing())
      best = std::move(run);
  }
  return *best;
}

std::optional<Child> run_child(Keys command, const Findings &findings, Keys environment) {
  std::vector<char *> words(command.size() + 1);
  std::ranges::transform(command, words.begin(), [](std::string &word) { return word.data(); });
  const std::filesystem::path file = findings.folder / "output.txt";
  posix_spawn_file_actions_t actions{};
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, file.c_str(),
                                   O_WRONLY | O_CREAT | O_TRUNC, S_IRUSR | S_IWUSR);
  // Open MPI has left settings for this process in the environment, which would mislead another.
  environment.push_back(fmt::format("PATH={}", std::getenv("PATH")));
  std::vector<char *> variables(environment.size() + 1);
  std::ranges::transform(environment, variables.begin(),
                         [](std::string &entry) { return entry.data(); });
  // A child inherits the peak of its parent, so that is brought down first.
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, words[0], &actions, nullptr, words.data(), variables.data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    return std::nullopt;
  int status = 0;
  rusage usage{};
  if (wait4(child, &status, 0, &usage) != child || status != 0)
    throw std::runtime_error(fmt::format("'{}' failed", fmt::join(command, " ")));
  std::ostringstream output;
  output << std::ifstream(file).rdbuf();
  return Child{output.str(), 1024.0 * static_cast<double>(usage.ru_maxrss)};
}

} // namespace kinemesh::internal
