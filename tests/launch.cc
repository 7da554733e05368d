#include "launch.h"

#include <fcntl.h>
#include <nlohmann/json.hpp>
#include <spawn.h>
#include <sys/wait.h>

#include <cmath>
#include <csignal>
#include <sstream>

namespace kinemesh::internal {
namespace fs = std::filesystem;

namespace {

std::vector<char *> pointers_to(Keys &words) {
  std::vector<char *> pointers(words.size() + 1);
  std::transform(words.begin(), words.end(), pointers.begin(),
                 [](std::string &word) { return word.data(); });
  return pointers;
}

Array numbers_in(std::string csv) {
  std::replace(csv.begin(), csv.end(), ',', ' ');
  std::istringstream stream(csv.substr(csv.find('\n') + 1));
  Array numbers;
  for (std::string word; stream >> word;)
    numbers.push_back(word == "nan" ? -1 : std::strtod(word.c_str(), nullptr));
  return numbers;
}

} // namespace

Outcome kinemesh(const Keys &arguments) {
  std::ostringstream out;
  testing::internal::CaptureStderr();
  const ExitStatus status = run_program(arguments + Keys{"--threads", "1"}, out);
  return {status, out.str(), testing::internal::GetCapturedStderr()};
}

Process::Process(int ranks, const Keys &arguments, const Keys &prefix) {
  // This process has started MPI, whose variables would mislead another start.
  Keys environment = {std::string("PATH=") + std::getenv("PATH"), "HOME=" + streams_ / "",
                      "TMPDIR=" + streams_ / "", "ASAN_OPTIONS=detect_leaks=0"};
  Keys words = prefix + Keys{KINEMESH_PROGRAM} + arguments + Keys{"--threads", "1"};
  if (ranks > 1) {
    words = Keys{KINEMESH_MPIEXEC,
                 "--allow-run-as-root",
                 "--oversubscribe",
                 "--bind-to",
                 "none",
                 "--quiet",
                 "--timeout",
                 "200",
                 "-np",
                 std::to_string(ranks)} +
            words;
    environment = environment + Keys{"OMPI_MCA_pml=ob1",
                                     "OMPI_MCA_btl=self,vader",
                                     "OMPI_MCA_btl_vader_single_copy_mechanism=none",
                                     "OMPI_MCA_oob_tcp_if_include=lo",
                                     "OMPI_MCA_plm=isolated",
                                     "OMPI_MCA_mpi_yield_when_idle=1",
                                     "OMPI_MCA_odls_base_sigkill_timeout=0",
                                     "PMIX_MCA_ptl_tcp_if_include=lo",
                                     "HWLOC_COMPONENTS=-gl"};
  }
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, 0, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, 1, (streams_ / "out").c_str(), O_WRONLY | O_CREAT,
                                   S_IRWXU);
  posix_spawn_file_actions_addopen(&files, 2, (streams_ / "err").c_str(), O_WRONLY | O_CREAT,
                                   S_IRWXU);
  const int error = posix_spawnp(&id_, words.front().c_str(), &files, nullptr,
                                 pointers_to(words).data(), pointers_to(environment).data());
  posix_spawn_file_actions_destroy(&files);
  if (error != 0)
    throw std::system_error(error, std::generic_category(), words.front());
}

void Process::send(int signal) const {
  kill(id_, signal);
}

Outcome Process::wait() const {
  int status = 0;
  waitpid(id_, &status, 0);
  return {static_cast<ExitStatus>(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status)),
          streams_.read("out"), streams_.read("err")};
}

Keys set(const Keys &assignments) {
  Keys arguments;
  for (const std::string &assignment : assignments)
    arguments.insert(arguments.end(), {"--set", assignment});
  return arguments;
}

nlohmann::json runs_in(const Scratch &scratch, const std::string &folder) {
  return nlohmann::json::parse(scratch.read(folder + "/summary.json")).at("runs");
}

double csv_difference(const std::string &first, const std::string &second) {
  const Array a = numbers_in(first);
  const Array b = numbers_in(second);
  if (a.empty() || a.size() != b.size())
    return INFINITY;
  double largest = 0;
  for (std::size_t k = 0; k < a.size(); ++k)
    largest = std::max(largest, std::abs(a[k] - b[k]));
  return largest;
}

Files results_in(const Scratch &scratch, const std::string &folder) {
  Files files;
  for (const fs::directory_entry &entry : fs::recursive_directory_iterator(scratch / folder)) {
    const fs::path name = entry.path().lexically_relative(scratch / folder);
    if (name.extension() == ".csv" ? name.has_parent_path()
                                   : name.extension() == ".vtu" || name.extension() == ".pvd" ||
                                         name.extension() == ".dat")
      files[name] = std::to_string(std::hash<std::string>()(scratch.read(folder / name)));
  }
  for (nlohmann::json run : runs_in(scratch, folder)) {
    run.erase("seconds");
    files[run.at("directory")] = run.dump();
  }
  return files;
}

Keys checkpoints_in(const fs::path &folder) {
  Keys files;
  std::error_code ignored;
  for (const fs::directory_entry &entry : fs::directory_iterator(folder, ignored))
    if (entry.path().extension() == ".bin")
      files.push_back(entry.path());
  std::sort(files.begin(), files.end());
  return files;
}

Keys every(long steps) {
  return set({"Output/Checkpoint interval=" + std::to_string(steps)});
}

} // namespace kinemesh::internal
