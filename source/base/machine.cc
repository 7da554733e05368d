#include <kinemesh/base/error.h>
#include <kinemesh/base/machine.h>
#include <kinemesh/base/ranks.h>

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>

namespace kinemesh::internal {

namespace fs = std::filesystem;

// A line of /proc/self/cgroup is number:controllers:path, and has no controllers in version 2.
double memory_limit(const fs::path &root) {
  double limit =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (second == std::string::npos ||
        (!controllers.empty() && controllers.find("memory") == std::string::npos))
      continue;
    for (fs::path group = fs::path(line.substr(second + 1)).relative_path();;
         group = group.parent_path()) {
      if (double own = 0;
          std::ifstream(root / "sys/fs/cgroup" / controllers / group /
                        (controllers.empty() ? "memory.max" : "memory.limit_in_bytes")) >>
          own)
        limit = std::min(limit, own);
      if (group.empty())
        break;
    }
  }
  return limit;
}

bool has_launcher() {
  return std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"},
                             [](const char *name) { return std::getenv(name) != nullptr; });
}

void refuse_independent_copies() {
  const char *const tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  if (tasks != nullptr && std::strtol(tasks, nullptr, 10) > ranks::count())
    throw InputError(
        fmt::format("srun has started {} tasks, but MPI has not joined them, so each would repeat "
                    "the run in the same folder; use 'srun --mpi=pmix', or mpirun. For separate "
                    "runs, each with its own --output, unset SLURM_STEP_NUM_TASKS",
                    tasks));
}

} // namespace kinemesh::internal
