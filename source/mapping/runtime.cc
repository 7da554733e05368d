#include <kinemesh/base/machine.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/base/threads.h>
#include <kinemesh/mapping/runtime.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/multithread_info.h>

#include <array>
#include <cstdlib>
#include <map>
#include <string>

namespace kinemesh::internal {

namespace {

using Variables = std::map<std::string, std::string>;

/// Open MPI 4 aborts if it finds these without PMI, even in a single process. Returns what they
/// were.
Variables hide_slurm() {
  Variables hidden;
  for (const char *const name : {"SLURM_JOBID", "SLURM_JOB_ID", "SLURM_NODELIST", "SLURM_STEP_ID"})
    if (const char *const value = std::getenv(name)) {
      hidden.emplace(name, value);
      unsetenv(name);
    }
  return hidden;
}

} // namespace

struct Runtime::Libraries : dealii::Utilities::MPI::MPI_InitFinalize {
  using MPI_InitFinalize::MPI_InitFinalize;
};

Runtime::Runtime() {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0)
    throw std::logic_error("MPI cannot be started twice; keep one Session until the program ends");
  if (dealii::Utilities::MPI::job_supports_mpi()) {
    ranks::join_world();
    return;
  }

  // Trilinos needs MPI even in one process. Left alone, Open MPI would start a daemon and probe the
  // network for it, which takes longer than many runs. It would also make a directory in TMPDIR,
  // over which processes that start together trip. The user's own
  // settings win.
  if (!has_launcher()) {
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);

    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    setenv("HWLOC_COMPONENTS", "-gl", 0);
  }
  // The libraries get no arguments, or PETSc would act on ours, such as --help and --version.
  static std::string name = "kinemesh";
  static std::array<char *, 2> arguments = {name.data(), nullptr};
  int argc = 1;
  char **argv = arguments.data();
  const auto hidden = has_launcher() ? Variables() : hide_slurm();
  libraries_ = std::make_unique<Libraries>(argc, argv, dealii::numbers::invalid_unsigned_int);
  for (const auto &[variable, value] : hidden)
    setenv(variable.c_str(), value.c_str(), 1);
  ranks::join_world();
}

Runtime::~Runtime() = default;

void Runtime::use_threads(int count) {
  if (count == 0 && ranks::count() > 1)
    count = 1;
  limit_threads(count);
  dealii::MultithreadInfo::set_thread_limit(count > 0 ? static_cast<unsigned int>(count)
                                                      : dealii::numbers::invalid_unsigned_int);
}

} // namespace kinemesh::internal
