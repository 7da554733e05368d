#include "launch.h"

#include <kinemesh/checkpoint/checkpoints.h>
#include <kinemesh/study/study.h>

#include <nlohmann/json.hpp>

#include <csignal>
#include <fstream>
#include <thread>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

const std::string run_folder = "/fd-deformation-48x48";

Keys whirlpool(const Scratch &scratch, const std::string &folder) {
  return Keys{"run",      "whirlpool",
              "--cells",  "48",
              "--output", scratch / folder,
              "--probe",  scratch.write("points.csv", "x,y\n0.3,0.2\n")} +
         set({"Output/Formats=vtu,csv"});
}

Keys resuming(const Keys &command) {
  return command + Keys{"--resume"};
}

void wait_for_checkpoint(const std::string &folder, int number) {
  const auto newest = [&] {
    const Keys files = checkpoints_in(folder);
    return files.empty() ? 0 : std::stoi(files.back().substr(files.back().rfind('-') + 1));
  };
  for (int tries = 0; tries < 100000 && newest() < number; ++tries)
    std::this_thread::sleep_for(std::chrono::microseconds(300));
}

TEST(Checkpoints, KillsAtRandomMomentsChangeNoBit) {
  const Scratch scratch;
  kinemesh(whirlpool(scratch, "whole"));
  const Keys command = resuming(whirlpool(scratch, "killed") + every(1));
  std::mt19937 random(8);
  for (int kill = 1; kill <= 4; ++kill) {
    const Process process(1, command);
    wait_for_checkpoint(scratch / "killed" + run_folder, 10 * kill);
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 5000));
    process.send(SIGKILL);
    EXPECT_THAT(process.wait().err, Not(HasSubstr("warning")));
  }
  EXPECT_EQ(kinemesh(command).status, ExitStatus::done);
  EXPECT_EQ(results_in(scratch, "killed"), results_in(scratch, "whole"));
}

TEST(Checkpoints, SignalsSaveOneAndStop) {
  for (const int signal : {SIGINT, SIGTERM}) {
    const Scratch scratch;
    const Process process(1, whirlpool(scratch, "out") + every(7) + set({"Time/End=1000"}));
    wait_for_checkpoint(scratch / "out" + run_folder, 1);
    process.send(signal);
    const Outcome outcome = process.wait();
    EXPECT_EQ(outcome.status, ExitStatus::other);
    EXPECT_THAT(outcome.err, AllOf(HasSubstr("interrupted at t ="), HasSubstr("--resume")));
    const nlohmann::json run = runs_in(scratch, "out").front();
    EXPECT_EQ(run.at("status"), "interrupted");
    const std::string end = "Time/End=" + std::to_string(run.at("time").get<double>() + 3);
    EXPECT_THAT(kinemesh(resuming(whirlpool(scratch, "out") + set({end}))).err,
                HasSubstr("after " + run.at("steps").dump() + " steps"));
  }
}

TEST(Checkpoints, DamagedOneGivesWayToTheOneBefore) {
  const Scratch scratch;
  const Keys command = whirlpool(scratch, "out") + every(20);
  kinemesh(command);
  const Files expected = results_in(scratch, "out");
  const std::array<std::function<void(const std::string &)>, 3> damages = {
      [](const std::string &file) { fs::resize_file(file, fs::file_size(file) / 2); },
      [](const std::string &file) { fs::resize_file(file, 0); },
      [](const std::string &file) { std::fstream(file).seekp(9000) << "noise"; }};
  for (const auto &damage : damages) {
    const std::string newest = checkpoints_in(scratch / "out" + run_folder).back();
    damage(newest);
    EXPECT_THAT(kinemesh(resuming(command)).err,
                AllOf(HasSubstr(newest + " is truncated or corrupt"), HasSubstr("resumed at")));
    EXPECT_EQ(results_in(scratch, "out"), expected);
  }
}

TEST(Checkpoints, ChangedPhysicsIsRefusedByItsKey) {
  const Scratch scratch;
  kinemesh(whirlpool(scratch, "out"));
  const Files expected = results_in(scratch, "out");
  for (const std::string change :
       {"Equation/Diffusivity=0.1", "Mesh/Monitor/Strength=3", "Time/End=3"}) {
    const Outcome outcome =
        kinemesh(resuming(whirlpool(scratch, "out") + set({change, "Time/Outputs="})));
    EXPECT_EQ(outcome.status, ExitStatus::bad_input);
    EXPECT_THAT(outcome.err, HasSubstr("--resume: " + change.substr(0, change.find('='))));
  }
  EXPECT_EQ(results_in(scratch, "out"), expected);
}

TEST(Checkpoints, LaterEndContinuesTheTimeSeries) {
  const Scratch scratch;
  kinemesh(whirlpool(scratch, "whole") + set({"Time/Outputs=1,2", "Time/End=3"}));
  kinemesh(whirlpool(scratch, "parts") + set({"Time/Outputs=1", "Time/End=2"}));
  kinemesh(resuming(whirlpool(scratch, "parts") + set({"Time/Outputs=1", "Time/End=3"})));
  EXPECT_EQ(results_in(scratch, "parts"), results_in(scratch, "whole"));
}

TEST(Checkpoints, StudySkipsItsFinishedRunsAndKeepsTheirFigures) {
  const Scratch scratch;
  const Keys command = {"compare", "whirlpool",     "--cells",  "12",
                        "--set",   "Time/Outputs=", "--output", scratch / "out"};
  kinemesh(command);
  const Files expected = results_in(scratch, "out");
  const auto written = fs::last_write_time(scratch / "out/fd-fixed-12x12/nodes.csv");
  fs::remove_all(scratch / "out/fe-fixed-12x12");
  fs::remove_all(scratch / "out/figures");
  EXPECT_THAT(kinemesh(resuming(command)).err, AllOf(HasSubstr("fd-fixed-12x12: had ended already"),
                                                     HasSubstr("fe-fixed-12x12: no checkpoint")));
  EXPECT_EQ(results_in(scratch, "out"), expected);
  EXPECT_EQ(fs::last_write_time(scratch / "out/fd-fixed-12x12/nodes.csv"), written);
}

// A limit on the size of files stands in for a full disk.
TEST(Checkpoints, FullDiskDamagesNoEarlierResult) {
  const Scratch scratch;
  const Keys command = whirlpool(scratch, "out") + set({"Output/Formats=none"});
  kinemesh(command);
  scratch.write("out" + run_folder + "/notes.txt", "mine");
  const Keys later = resuming(command + set({"Time/End=4.5"}));
  const Outcome outcome = Process(1, later, {"prlimit", "--fsize=50000"}).wait();
  EXPECT_EQ(outcome.status, ExitStatus::other);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("cannot write"), HasSubstr("checkpoint-000002.bin")));
  EXPECT_THAT(kinemesh(later).err,
              AllOf(HasSubstr("resumed at t = 4,"), Not(HasSubstr("warning"))));
  kinemesh(command);
  EXPECT_EQ(scratch.read("out" + run_folder + "/notes.txt"), "mine");
}

// A release with another default is played by settings that have one.
TEST(Checkpoints, AChangedDefaultKeepsItsStoredValue) {
  const Keys keys = {"Mesh/Cells=12", "Time/Outputs=1", "Output/Formats=csv"};
  const Scratch scratch;
  Console console(Verbosity::silent);
  const auto run = [&](const std::string &folder, const Keys &more, const std::string &tolerance,
                       const std::string &degree) {
    Settings settings = shipped("whirlpool", keys + more + Keys{"Scheme/Type=fe"});
    settings.set_default(tolerance_key.path, tolerance);
    settings.set_default(degree_key.path, degree);
    run_study(make_plan(StudyKind::single, settings, {}), "test",
              {scratch / folder, {}, Start::resume}, console);
  };
  run("whole", {"Time/End=2"}, "3", "2");
  run("parts", {"Time/End=1"}, "3", "2");
  run("parts", {"Time/End=2"}, "1", "1");
  EXPECT_EQ(results_in(scratch, "parts"), results_in(scratch, "whole"));
  EXPECT_THAT(refusal([&] {
                run("parts", {"Time/End=3", "Time/Tolerance=1"}, "1", "1");
              }),
              HasSubstr("--resume: Time/Tolerance"));
}

TEST(Checkpoints, AKeyThatIsNewerThanTheCheckpointTakesItsFormerValue) {
  const Scratch scratch;
  Settings settings = case_of({});
  settings.set_default(tolerance_key.path, "3");
  write_checkpoint(scratch / "checkpoint-000001.bin", own_block(settings).partition(),
                   [](Archive &archive) {
                     double time = 0;
                     bool is_steady = false;
                     archive("case/time", time, "case/is_steady", is_steady);
                   });
  Console console(Verbosity::silent);
  Checkpoints checkpoints(scratch / "", settings);
  ASSERT_TRUE(checkpoints.find(console));
  checkpoints.restore_defaults(settings);
  EXPECT_EQ(settings[tolerance_key], 1);
}

} // namespace
} // namespace kinemesh::internal
