// Folders, signals, launchers and limits.
#include "launch.h"

#include <kinemesh/base/machine.h>
#include <kinemesh/study/sharing.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <csignal>
#include <deque>
#include <thread>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

Keys wave(const Scratch &scratch) {
  return {"run", "burgers-wave", "--cells", "16", "--output", scratch / "out"};
}

const Keys tables = set({"Output/Formats=csv"});

std::string run_folder(const Scratch &scratch) {
  return "out/" + runs_in(scratch, "out").back().at("directory").get<std::string>();
}

void wait_for(const fs::path &file) {
  for (int k = 0; k < 6000 && !fs::exists(file); ++k)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

TEST(DailyUse, ASerialRunNeedsNoTemporaryDirectory) {
  EXPECT_EQ(Process(1, {"--version"}, {"env", "TMPDIR=/dev/null"}).wait().status, ExitStatus::done);
}

TEST(DailyUse, AFolderInUseIsRefusedUntilItsRunEndsOrDies) {
  for (const int signal : {SIGKILL, SIGUSR1}) {
    const Scratch scratch;
    const Process first(1, wave(scratch) + tables + set({"Time/Step=1e-8"}));
    wait_for(scratch / "out/summary.json");
    const Outcome second = kinemesh(wave(scratch) + tables);
    EXPECT_EQ(second.status, ExitStatus::bad_input);
    EXPECT_THAT(second.err, AllOf(HasSubstr("in use"), HasSubstr("--output")));
    first.send(signal);
    EXPECT_EQ(first.wait().err.find("with a checkpoint") != std::string::npos, signal == SIGUSR1);
    EXPECT_EQ(kinemesh(wave(scratch) + tables).status, ExitStatus::done);
  }
}

TEST(DailyUse, ATornHistoryLosesOnlyItsTornRow) {
  const Scratch scratch;
  kinemesh(wave(scratch) + tables);
  const std::string name = run_folder(scratch) + "/history.csv";
  const std::string whole = scratch.read(name);
  scratch.write(name, whole.substr(0, whole.size() - 7));
  const Outcome outcome =
      kinemesh(wave(scratch) + tables + Keys{"--resume", "--set", "Time/End=2"});
  EXPECT_EQ(outcome.status, ExitStatus::done);
  EXPECT_THAT(outcome.err, HasSubstr("was cut off"));
  EXPECT_EQ(csv_difference(scratch.read(name), scratch.read(name)), 0);
  EXPECT_EQ(std::ranges::count(scratch.read(name), '\n'),
            runs_in(scratch, "out").back().at("steps").get<long>() + 1);
}

TEST(DailyUse, AnEndedRunWritesWhatIsNewlyAskedFor) {
  const Scratch scratch;
  kinemesh(wave(scratch) + tables);
  for (const char *const points : {"x\n0.25\n", "x\n0.25\n", "x\n0.5\n"}) {
    kinemesh(wave(scratch) + Keys{"--resume", "--probe", scratch.write("p.csv", points), "--set",
                                  "Output/Formats=csv,vtu,msh"});
    EXPECT_THAT(
        scratch.read(run_folder(scratch) + "/probes.csv"),
        HasSubstr(std::string(",") + std::string(points + 2, std::strlen(points) - 3) + ","));
  }
  for (const char *const name : {"/solution.pvd", "/solution-0000.vtu", "/mesh.msh"})
    EXPECT_TRUE(fs::exists(scratch / run_folder(scratch) + name)) << name;

  // They outlast the next part of the run.
  const std::string probes = scratch.read(run_folder(scratch) + "/probes.csv");
  const std::string state = scratch.read(run_folder(scratch) + "/solution-0000.vtu");
  EXPECT_THAT(probes, HasSubstr(",0.25,"));
  kinemesh(wave(scratch) + Keys{"--resume", "--probe", scratch / "p.csv"} +
           set({"Output/Formats=csv,vtu", "Time/End=1.2"}));
  EXPECT_THAT(scratch.read(run_folder(scratch) + "/probes.csv"),
              AllOf(testing::StartsWith(probes), HasSubstr("\n1.2,0.5,")));
  EXPECT_EQ(scratch.read(run_folder(scratch) + "/solution-0000.vtu"), state);
}

TEST(DailyUse, OldFiguresGoAndTheUsersFilesStay) {
  const Scratch scratch;
  kinemesh(wave(scratch) + set({"Output/Formats=report", "Time/Outputs="}));
  const auto count = [&] {
    return std::distance(fs::directory_iterator(scratch / "out/figures"), {});
  };
  EXPECT_GT(count(), 6);
  scratch.write("out/figures/mine.gp", "set output 'mine.png'\n");
  scratch.write("out/figures/mine.png", "");
  kinemesh(wave(scratch) + tables);
  EXPECT_EQ(count(), 2);
}

TEST(DailyUse, AFailedWriteOfTheTableIsAFailureThatKeepsTheFiles) {
  const Scratch scratch;
  const Outcome outcome =
      Process(1, wave(scratch) + tables, {"sh", "-c", R"(exec "$0" "$@" >/dev/full)"}).wait();
  EXPECT_EQ(outcome.status, ExitStatus::other);
  EXPECT_THAT(outcome.err, HasSubstr("standard output"));
  EXPECT_EQ(runs_in(scratch, "out").back().at("status"), "ok");
}

TEST(DailyUse, CopiesThatSrunHasNotJoinedAreRefused) {
  const Scratch scratch;
  const auto under_srun = [&](const std::string &tasks) {
    return Process(1, wave(scratch) + tables,
                   {"env", "SLURM_JOBID=1", "SLURM_STEP_ID=0", "SLURM_NODELIST=localhost",
                    "SLURM_STEP_NUM_TASKS=" + tasks})
        .wait();
  };
  EXPECT_THAT(under_srun("4").err, HasSubstr("--mpi=pmix"));
  EXPECT_FALSE(fs::exists(scratch / "out"));
  EXPECT_EQ(under_srun("1").status, ExitStatus::done);
}

TEST(DailyUse, TheTightestControlGroupLimitsTheMemory) {
  const Scratch scratch;
  for (const char *const folder :
       {"proc/self", "sys/fs/cgroup/job/step", "sys/fs/cgroup/memory/old"})
    fs::create_directories(scratch / folder);
  scratch.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  scratch.write("sys/fs/cgroup/job/memory.max", "5000\n");
  scratch.write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "7000\n");
  for (const auto &[groups, limit] :
       {std::pair("0::/job/step\n", 5000), {"3:cpu:/job\n4:memory:/old\n", 7000}}) {
    scratch.write("proc/self/cgroup", groups);
    EXPECT_EQ(memory_limit(scratch / ""), limit);
  }
}

TEST(DailyUse, RunsThatGoSideBySideShareTheMemory) {
  const Plan plan = make_plan(StudyKind::convergence, shipped("drifting-blob", {}),
                              {option("fd"), option("fixed"), option("10,20,40")});
  const double per_cell =
      Registry<Scheme>::built_in("fd-conservative").support.bytes_per_cell(3, 1);
  for (const auto &[cells, count] : {std::pair(63'000, 0), {65'000, 1}, {72'500, 2}, {73'500, 3}})
    EXPECT_EQ(groups_that_fit(plan, per_cell * cells), count);
}

TEST(DailyUse, AbsurdCountsAreRefused) {
  const Scratch scratch;
  EXPECT_THAT(kinemesh({"check", "burgers-wave", "--set", "Time/Step=1e-15"}).err,
              HasSubstr("e+15 steps"));
  std::string times = "Time/Outputs=0";
  for (int k = 0; k < 100'000; ++k)
    times += ",1";
  EXPECT_THAT(kinemesh({"check", "burgers-wave", "--set", times}).err, HasSubstr("100001 times"));
  scratch.write("10.prm", "set Title = deep\n");
  for (int level = 0; level < 10; ++level) {
    std::string text;
    for (int k = 0; k < 10; ++k)
      text += fmt::format("include {}.prm\n", level + 1);
    scratch.write(fmt::format("{}.prm", level), text);
  }
  EXPECT_THAT(kinemesh({"check", scratch / "0.prm"}).err, HasSubstr("more than 1000 files"));
  scratch.write("10.prm", "#" + std::string(std::size_t{1} << 20, '-') + "\n");
  EXPECT_THAT(kinemesh({"check", scratch / "8.prm"}).err, HasSubstr("more than 16 MB"));
}

TEST(DailyUse, TheIndexOfATimeSeriesListsEveryOutput) {
  const Scratch scratch;
  kinemesh(wave(scratch) + set({"Output/Formats=vtu", "Time/Outputs=0.1,0.2,0.3", "Time/End=0.4"}));
  const std::string index = scratch.read(run_folder(scratch) + "/solution.pvd");
  EXPECT_THAT(index, testing::EndsWith("solution-0004.vtu\"/>\n</Collection>\n</VTKFile>\n"));
  EXPECT_EQ(std::ranges::count(index, '\n'), 3 + 5 + 2);
}

TEST(DailyUse, ParaViewGetsAFlowsVelocityAsAVector) {
  const Scratch scratch;
  kinemesh(Keys{"run", "taylor-green", "--cells", "4", "--output", scratch / "out"} +
           set({"Output/Formats=vtu", "Time/End=0.01"}));
  EXPECT_THAT(scratch.read("out/" + runs_in(scratch, "out")[0]["directory"].get<std::string>() +
                           "/solution-0000.vtu"),
              HasSubstr("velocity"));
}

} // namespace
} // namespace kinemesh::internal
