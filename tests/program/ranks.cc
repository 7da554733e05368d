#include "launch.h"

#include <kinemesh/grid/loops.h>

#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

/// Both solvers stop at a residual of about 1e-8, and a mesh remembers its errors.
constexpr double agreement = 1e-6;

void expect_same_results(const Scratch &scratch, const std::string &one, const std::string &other,
                         const Keys &files) {
  const nlohmann::json runs = runs_in(scratch, one);
  const nlohmann::json others = runs_in(scratch, other);
  ASSERT_EQ(runs.size(), others.size());
  const nlohmann::json found = others.flatten();
  const nlohmann::json expected = runs.flatten();
  for (const auto &entry : expected.items()) {
    const bool is_cost = entry.key().find("seconds") != std::string::npos ||
                         entry.key().find("linear_solver") != std::string::npos;
    if (entry.value().is_number() && !is_cost) {
      const double value = entry.value();
      EXPECT_NEAR(found.at(entry.key()), value, agreement + 1e-4 * std::abs(value))
          << other << entry.key();
    }
  }
  for (const nlohmann::json &run : runs)
    for (const std::string &file : files) {
      const std::string name = "/" + run.at("directory").get<std::string>() + "/" + file;
      EXPECT_LT(csv_difference(scratch.read(one + name), scratch.read(other + name)), agreement)
          << other << name;
    }
}

void expect_agreement(const Keys &command, const std::vector<int> &rank_counts = {2, 3},
                      const Keys &files = {"nodes.csv", "probes.csv"}) {
  const Scratch scratch;
  const Keys common =
      Keys{command[0], command[1]} + set({"Output/Formats=csv"}) +
      Keys(command.begin() + 2, command.end()) +
      Keys{"--probe", scratch.write("p.csv", "x,y,z\n0.5,0.5,0.5\n0.1,0.9,0.8\n99,0,0\n")};
  ASSERT_EQ(kinemesh(common + Keys{"--output", scratch / "1"}).status, ExitStatus::done);
  for (const int ranks : rank_counts) {
    const std::string folder = std::to_string(ranks);
    const Outcome outcome = Process(ranks, common + Keys{"--output", scratch / folder}).wait();
    ASSERT_EQ(outcome.status, ExitStatus::done) << outcome.err;
    EXPECT_THAT(outcome.err, Not(HasSubstr("not distributed")));
    expect_same_results(scratch, "1", folder, files);
  }
}

TEST(Ranks, AgreeOnAdvectionInThePlane) {
  expect_agreement({"compare", "whirlpool", "--cells", "32x28", "--set", "Time/End=1"},
                   {2, 3, 4, 5});
}

TEST(Ranks, AgreeOnImplicitStepsAndQuadraticElements) {
  expect_agreement({"compare", "burgers-front", "--cells", "24", "--mover", "deformation",
                    "--degree", "2", "--define", "nu=0.03", "--set", "Time/End=0.35", "--set",
                    "Time/Outputs="});
}

TEST(Ranks, AgreeOnLimitedFrontsAndDataBetweenTheNodes) {
  expect_agreement(Keys{"compare", "template", "--cells", "24x12", "--mover", "fixed"} +
                       set({"Equation/Flux=u^3; sin(u)", "Equation/Velocity=0; 0",
                            "Equation/Diffusivity=if(abs(x + y/3 - 0.83) < 1e-4, 1e-7, 1e-3)",
                            "Equation/Source=100 * (hypot(x - 0.61, y - 0.3) < 1e-3) * (1 - u)",
                            "Equation/Initial value=hypot(x - 0.7, y - 0.4) < 0.21", "Time/End=0.1",
                            "Time/Outputs="}),
                   {3});
}

TEST(Ranks, AgreeAcrossPeriodicWallsAndOnMovingDomains) {
  expect_agreement({"compare", test_case("swelling-pipe"), "--mover", "deformation"}, {3});
  for (const char *scheme : {"fd", "dealii"})
    expect_agreement(Keys{"run", "template", "--cells", "24x20", "--scheme", scheme} +
                         set({"Boundary/Default=periodic", "Boundary/X min=periodic",
                              "Boundary/X max=periodic", "Equation/Velocity=-2; 1",
                              "Definitions=width = 0.1; radius = hypot(x - 0.5, y - 0.5)",
                              "Time/End=0.2", "Time/Outputs="}),
                     {4});
}

TEST(Ranks, AgreeOnSystems) {
  expect_agreement({"compare", "isentropic-vortex", "--cells", "20", "--mover", "deformation",
                    "--set", "Time/End=0.3"},
                   {4});
  expect_agreement({"compare", test_case("chemotaxis"), "--cells", "20x8", "--mover", "deformation",
                    "--scheme", "fd,fe,dealii"},
                   {2});
}

TEST(Ranks, AgreeUnderEveryMoverAndOnAnOddCoarseLevel) {
  expect_agreement({"compare", "whirlpool-sharp", "--cells", "51x47", "--scheme", "fd", "--mover",
                    "winslow,monge-ampere,mmpde,error-minimising", "--set", "Time/End=0.3", "--set",
                    "Mesh/Steering cells=24"},
                   {2});
}

TEST(Ranks, AgreeInSpace) {
  expect_agreement({"compare", "drifting-blob", "--cells", "8x8x20", "--mover", "deformation",
                    "--set", "Time/End=0.1", "--set", "Time/Outputs="});
}

TEST(Ranks, AgreeOnSteadyStatesAndTheirOrders) {
  expect_agreement({"converge", "poisson-layer", "--cells", "16,32"}, {3});
}

TEST(Ranks, AgreeWhenACoarserMeshSteers) {
  expect_agreement({"run", "whirlpool", "--cells", "68x52", "--set", "Mesh/Steering cells=16",
                    "--set", "Time/End=1"},
                   {2, 3});
  expect_agreement({"run", "drifting-blob", "--cells", "18", "--set", "Mesh/Steering cells=8",
                    "--set", "Time/End=0.2"},
                   {2});
}

TEST(Ranks, AgreeOnACurvedDomain) {
  expect_agreement({"compare", "annulus-front", "--cells", "12x32", "--mover", "deformation"}, {3});
}

TEST(Ranks, AgreeOnTheReferenceScheme) {
  expect_agreement({"run", "annulus-front", "--cells", "10x20", "--scheme", "dealii", "--degree",
                    "2", "--set", "Time/End=0.1", "--set", "Time/Outputs="},
                   {3});
}

// The nodes of these meshes are numbered rank by rank, so only the probes can be compared.
TEST(Ranks, AgreeOnRefinedCellsAndMeshFiles) {
  expect_agreement({"run", "whirlpool", "--cells", "12", "--set", "Mesh/Refinement/Levels=2",
                    "--set", "Time/End=1", "--set", "Time/Outputs="},
                   {3}, {"probes.csv"});
  expect_agreement({"run", "l-shape", "--refinements", "1"}, {3}, {"probes.csv"});
}

TEST(Ranks, ResumeRefinedCellsOnAnotherCount) {
  const Scratch scratch;
  const auto until = [&](const std::string &end, const std::string &folder) {
    return Keys{"run",      "whirlpool", "--cells",       "12", "--mover", "local-refinement",
                "--resume", "--output",  scratch / folder} +
           set({"Output/Formats=csv", "Mesh/Refinement/Levels=2", "Time/End=" + end,
                folder == "whole" ? "Time/Outputs=0.5" : "Time/Outputs="});
  };
  kinemesh(until("1", "whole"));
  Process(3, until("0.5", "parts")).wait();
  EXPECT_THAT(kinemesh(until("1", "parts")).err, HasSubstr("resumed at t = 0.5"));
  expect_same_results(scratch, "whole", "parts", {});
}

TEST(Ranks, AgreeOnFlowsWithFiniteElements) {
  const Keys tight = {"--scheme", "fe", "--set", "Flow/Tolerance=1e-11"};
  expect_agreement(Keys{"run", "taylor-green", "--cells", "20x6"} + tight, {3});
  expect_agreement(
      Keys{"run", "cavity", "--cells", "14", "--define", "Re=100", "--mover", "fixed"} + tight,
      {4});
}

TEST(Ranks, AgreeOnAMeshAloneWithMultigrid) {
  expect_agreement({"mesh", "orbiting-ring", "--cells", "32", "--set", "Time/End=0.25", "--set",
                    "Time/Outputs=", "--set", "Mesh/Poisson solver=multigrid"});
}

TEST(Ranks, WriteAPieceEachAndOneReport) {
  const Scratch scratch;
  const Outcome outcome =
      Process(2, {"mesh", "ring", "--cells", "26", "--output", scratch / "2"}).wait();
  EXPECT_THAT(outcome.err, HasSubstr("the nearest good count is 28x28"));
  EXPECT_EQ(outcome.out.find("min J"), outcome.out.rfind("min J"));
  const std::string run = "2/mesh-deformation-26x26/";
  EXPECT_THAT(scratch.read(run + "solution.pvd"), HasSubstr("solution-0000.pvtu"));
  EXPECT_THAT(scratch.read(run + "solution-0000.pvtu"), HasSubstr("solution-0000.rank1.vtu"));
  EXPECT_THAT(scratch.read(run + "solution-0000.rank1.vtu"), HasSubstr("NumberOfCells=\"338\""));
  EXPECT_THAT(scratch.read(run + "mesh.msh"), HasSubstr("$Nodes\n729\n"));
  EXPECT_THAT(scratch.read("2/report.html"), HasSubstr("<img"));
}

TEST(Ranks, ResumeOnAnotherCount) {
  const Scratch scratch;
  const auto until = [&](const std::string &end, const std::string &folder) {
    return Keys{"compare",  "whirlpool", "--cells",       "28", "--mover", "deformation",
                "--resume", "--output",  scratch / folder} +
           set({"Output/Formats=csv", "Time/End=" + end,
                end == "2" && folder == "whole" ? "Time/Outputs=0.5,1,1.5" : "Time/Outputs="});
  };
  kinemesh(until("2", "whole"));
  kinemesh(until("0.5", "parts"));
  EXPECT_THAT(Process(3, until("1", "parts")).wait().err, HasSubstr("resumed at t = 0.5"));
  EXPECT_THAT(Process(4, until("1.5", "parts")).wait().err, HasSubstr("resumed at t = 1,"));
  EXPECT_THAT(kinemesh(until("2", "parts")).err, HasSubstr("resumed at t = 1.5"));
  expect_same_results(scratch, "whole", "parts", {"nodes.csv"});
}

TEST(Ranks, ResumeOnTheSameCountToTheSameBits) {
  const Scratch scratch;
  const Keys command = Keys{"run", "burgers-front", "--cells", "16", "--output", scratch / "out"} +
                       set({"Output/Formats=csv,vtu", "Time/End=0.4"}) + every(10);
  Process(2, command).wait();
  const Files expected = results_in(scratch, "out");
  const std::string piece = checkpoints_in(scratch / "out/fd-deformation-16x16").back();
  fs::remove(piece);
  EXPECT_THAT(Process(2, command + Keys{"--resume"}).wait().err,
              AllOf(HasSubstr(piece + " is missing"), HasSubstr("resumed at")));
  EXPECT_EQ(results_in(scratch, "out"), expected);
}

TEST(Ranks, SayWhatIsNotDistributedAndDealOutWholeRuns) {
  const Scratch scratch;
  const Outcome single = Process(2, {"run", "stefan-oblique", "--output", scratch / "none"}).wait();
  EXPECT_EQ(single.status, ExitStatus::bad_input);
  EXPECT_THAT(single.err, HasSubstr("a Stefan problem is not distributed"));
  EXPECT_FALSE(fs::exists(scratch / "none"));

  const Keys command =
      Keys{"converge", "burgers-sine", "--cells", "20,40"} + set({"Output/Formats=csv"}) + every(0);
  kinemesh(command + Keys{"--output", scratch / "1"});
  EXPECT_THAT(Process(3, command + Keys{"--output", scratch / "3"}).wait().err,
              HasSubstr("whole runs are dealt out"));
  EXPECT_EQ(results_in(scratch, "3"), results_in(scratch, "1"));
}

TEST(Ranks, AllEndWithOneMessageWhenOneFails) {
  const Scratch scratch;
  const Keys command = {"run", "whirlpool", "--cells", "32", "--output", scratch / "out"};
  const auto expect_one_error = [](const Outcome &outcome, ExitStatus status,
                                   const std::string &words) {
    EXPECT_EQ(outcome.status, status);
    EXPECT_THAT(outcome.err, HasSubstr(words));
    EXPECT_EQ(outcome.err.find("error:"), outcome.err.rfind("error:"));
  };
  expect_one_error(Process(3, command + set({"Equation/Source=if(y > 3, sqrt(0.5 - t), 0)",
                                             "Output/Formats=none"}))
                       .wait(),
                   ExitStatus::run_failed, "Equation/Source");
  EXPECT_TRUE(fs::exists(scratch / "out/fd-deformation-32x32/nodes.csv"));

  fs::create_directories(scratch / "out/fd-deformation-32x32/solution-0001.rank2.vtu/in the way");
  expect_one_error(Process(3, command).wait(), ExitStatus::other, "solution-0001.rank2.vtu");
}

TEST(Ranks, OwnEveryNodeOnceAndNumberThemWithoutGaps) {
  std::mt19937 random(3);
  const auto up_to = [&](unsigned most) { return static_cast<int>(1 + random() % most); };
  for (int trial = 0; trial < 200; ++trial) {
    const int dimension = 1 + up_to(2);
    auto partition = Partition::among(up_to(12), dimension,
                                      {12 + up_to(9), up_to(9), dimension == 3 ? up_to(5) : 0})
                         .value();
    partition.subdivision = up_to(2);
    Offset next = 0;
    Offset wrong = 0;
    for (int rank = 0; rank < partition.ranks(); ++rank)
      for_each_index(partition.owned(rank), [&](const Index &node) {
        wrong += partition.number(node) != next++ || partition.owner(node) != rank ||
                         !partition.held(rank).contains(node)
                     ? 1
                     : 0;
      });
    EXPECT_EQ(wrong, 0);
    EXPECT_EQ(
        next,
        Block(dimension, scaled(partition.cells, partition.subdivision)).node_range().count());
  }
}

} // namespace
} // namespace kinemesh::internal
