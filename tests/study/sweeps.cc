#include "launch.h"

#include <kinemesh/base/processes.h>

#include <nlohmann/json.hpp>

#include <csignal>

namespace kinemesh::internal {
namespace {

/// The mode sin(pi x) decays like exp(-pi^2 D t).
std::string write_decay(const Scratch &scratch) {
  return scratch.write("decay.prm", R"(set Dimension = 1
set Definitions = D = 0.1; rate = pi^2 * D; growth = 0; mode = sin(pi * x)
subsection Equation
  set Diffusivity = D
  set Source = growth * u^2
  set Exact solution = exp(-rate * t) * mode
end
subsection Mesh
  set Cells = 32
  set Mover = fixed
end
subsection Output
  set Quantities = middle = at(u, 0.5)
end
)");
}

const Keys no_files = {"--set", "Output/Formats=none"};

TEST(Sweeps, SeveralFormAProductWithARowAndAFolderForEachRun) {
  const Scratch scratch;
  const Outcome outcome = kinemesh({"run", write_decay(scratch), "--sweep", "D=0.1,1/5", "--sweep",
                                    "Time/End=0.5,1", "--output", scratch / "out"});
  ASSERT_EQ(outcome.status, ExitStatus::done) << outcome.err;
  const nlohmann::json runs = runs_in(scratch, "out");
  ASSERT_EQ(runs.size(), 4);
  EXPECT_EQ(runs[2]["sweep"], nlohmann::json({{"D", 0.2}, {"Time/End", 0.5}}));
  for (const auto &run : runs) {
    const double rate = M_PI * M_PI * run["sweep"]["D"].get<double>();
    EXPECT_NEAR(run["definitions"]["rate"].get<double>(), rate, 1e-14);
    EXPECT_NEAR(run["quantities"]["middle"].get<double>(),
                std::exp(-rate * run["sweep"]["Time/End"].get<double>()), 1e-3);
    EXPECT_TRUE(std::filesystem::exists(
        scratch / ("out/" + run["directory"].get<std::string>() + "/nodes.csv")));
  }
  const std::string table = scratch.read("out/sweep.csv");
  EXPECT_EQ(std::ranges::count(table, '\n'), 5);
  EXPECT_THAT(table, AllOf(testing::StartsWith("D,Time/End,scheme,"), HasSubstr(",L2 error,"),
                           HasSubstr(",middle,"), HasSubstr("\n0.2,1,fd,")));
  EXPECT_THAT(scratch.read("out/report.html"),
              AllOf(HasSubstr("L2 error against D"), HasSubstr("middle against Time/End")));

  const auto summary = nlohmann::json::parse(scratch.read("out/summary.json"));
  EXPECT_EQ("kinemesh " + summary["version"].get<std::string>() + "\n",
            kinemesh({"--version"}).out);
  EXPECT_THAT(summary["command"].get<std::string>(), HasSubstr(" --sweep D=0.1,1/5 "));
  EXPECT_EQ(summary["definitions"]["mode"], "sin(pi * x)");
}

TEST(Sweeps, EachPointHasTheResultsOfItsOwnStudy) {
  const Scratch scratch;
  const Keys common = Keys{"converge", "burgers-sine", "--cells", "16,32"} + no_files;
  ASSERT_EQ(kinemesh(common + Keys{"--sweep", "mu=0.1,0.05", "--output", scratch / "all"}).status,
            ExitStatus::done);
  ASSERT_EQ(kinemesh(common + Keys{"--define", "mu=0.05", "--output", scratch / "one"}).status,
            ExitStatus::done);
  const nlohmann::json all = runs_in(scratch, "all");
  const nlohmann::json one = runs_in(scratch, "one");
  ASSERT_EQ(all.size(), 2 * one.size());
  for (std::size_t k = 0; k < one.size(); ++k)
    for (const char *const member : {"errors", "orders", "gain", "fd_fe_difference", "steps"})
      EXPECT_EQ(all[one.size() + k].value(member, nlohmann::json()),
                one[k].value(member, nlohmann::json()))
          << member;
  EXPECT_TRUE(one.back().contains("orders"));
}

TEST(Sweeps, AFailureStopsNoOtherRunAndResumingComputesOnlyWhatIsNew) {
  const Scratch scratch;
  const Keys common = Keys{"run", write_decay(scratch), "--output", scratch / "out"} + no_files;
  EXPECT_EQ(kinemesh(common + Keys{"--sweep", "growth=50,0"}).status, ExitStatus::run_failed);
  const nlohmann::json first = runs_in(scratch, "out");
  EXPECT_EQ(first[0]["status"], "failed");
  EXPECT_EQ(first[1]["status"], "ok");

  EXPECT_EQ(kinemesh(common + Keys{"--sweep", "growth=0,-1", "--resume"}).status, ExitStatus::done);
  const nlohmann::json second = runs_in(scratch, "out");
  EXPECT_EQ(second[0]["seconds"]["scheme"], first[1]["seconds"]["scheme"]);
  EXPECT_LT(second[1]["quantities"]["middle"], second[0]["quantities"]["middle"]);
}

TEST(Sweeps, AProcessThatDiesCostsOneJob) {
  std::map<std::size_t, std::optional<std::string>> ends;
  run_side_by_side(
      4, 2,
      [](std::size_t k) {
        if (k == 0)
          std::raise(SIGKILL);
        if (k == 2)
          throw std::runtime_error("the disk is full");
      },
      [&](std::size_t k, const std::optional<std::string> &trouble) { ends[k] = trouble; });
  ASSERT_EQ(ends.size(), 4);
  EXPECT_THAT(ends[0].value(), HasSubstr("died"));
  EXPECT_EQ(ends[2], "the disk is full");
  EXPECT_FALSE(ends[1] || ends[3]);
}

TEST(Sweeps, ValuesThatLookAlikeGetTheirOwnFolders) {
  const Scratch scratch;
  ASSERT_EQ(kinemesh(Keys{"run", write_decay(scratch), "--sweep", "D=0.1*2,0.1/2", "--output",
                          scratch / "out"} +
                     no_files)
                .status,
            ExitStatus::done);
  const nlohmann::json runs = runs_in(scratch, "out");
  EXPECT_NE(runs[0]["directory"], runs[1]["directory"]);
  EXPECT_LT(runs[0]["quantities"]["middle"], runs[1]["quantities"]["middle"]);
}

TEST(Sweeps, BadOnesAreRefusedBeforeAnythingRuns) {
  const Scratch scratch;
  const std::vector<std::pair<Keys, std::string>> cases = {
      {{"D"}, "expected name=value,value"},
      {{"D="}, "the values are missing"},
      {{"D=1,1"}, "listed twice"},
      {{"rates=1,2"}, "did you mean 'rate'"},
      {{"Time/Ends=1,2"}, "did you mean 'Time/End'"},
      {{"Mesh/Cells=8,zero"}, "with Mesh/Cells = zero"},
      {{"D=1,2", "--define", "D=3"}, "given twice"},
      {{"D=1,2", "--sweep", "D=3"}, "given twice"},
      {{"Mesh/Cells=8,16", "--cells", "4"}, "--cells sets this key too"},
      {{"Output/Formats=csv,vtu"}, "share this key"},
      {{"D=1,2", "--accuracy", "1e-2"}, "cannot be swept"}};
  for (const auto &[arguments, message] : cases) {
    const Outcome outcome = kinemesh(
        Keys{"run", write_decay(scratch), "--output", scratch / "out", "--sweep"} + arguments);
    EXPECT_EQ(outcome.status, ExitStatus::bad_input) << message;
    EXPECT_THAT(outcome.err, HasSubstr(message));
  }
  EXPECT_FALSE(std::filesystem::exists(scratch / "out"));
}

} // namespace
} // namespace kinemesh::internal
