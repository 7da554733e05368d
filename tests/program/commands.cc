#include "launch.h"

#include <nlohmann/json.hpp>

#include <cstdlib>
#include <sstream>

namespace kinemesh::internal {
namespace {

std::vector<std::string> lines_of(const std::string &text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);)
    lines.push_back(line);
  return lines;
}

long occurrences(const std::string &text, const std::string &part) {
  long count = 0;
  for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos; ++at)
    ++count;
  return count;
}

TEST(Commands, CompareWritesTheResultsThatTheManualLists) {
  const Scratch scratch;
  const Outcome outcome =
      kinemesh({"compare", "whirlpool", "--cells", "16x12", "--set", "Time/End=1.5", "--set",
                "Title=<script>'`", "--probe", scratch.write("p.csv", "y,x\n0.5,1\n9,0\n"),
                "--output", scratch / "out"});
  ASSERT_EQ(outcome.status, ExitStatus::done) << outcome.err;
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("L2 error"), HasSubstr("gain"), HasSubstr("FD-FE")));
  EXPECT_THAT(outcome.err, AllOf(Not(HasSubstr("\r")), Not(HasSubstr("warning"))));

  const auto summary = nlohmann::json::parse(scratch.read("out/summary.json"));
  EXPECT_EQ(summary["format"], 1);
  ASSERT_EQ(summary["runs"].size(), 4);
  const auto &run = summary["runs"][3];
  EXPECT_EQ(run["directory"], "fe-deformation-16x12");
  EXPECT_EQ(run["cells"], nlohmann::json({16, 12}));
  EXPECT_EQ(run["unknowns"], 17 * 13);
  const std::map<std::string, double> seconds = run["seconds"];
  EXPECT_NEAR(seconds.at("total"), seconds.at("mesh") + seconds.at("scheme") + seconds.at("output"),
              1e-12);

  const auto file = [&](const std::string &name) {
    return lines_of(scratch.read("out/fe-deformation-16x12/" + name));
  };
  EXPECT_EQ(file("nodes.csv").front(), "i,j,x,y,u");
  EXPECT_THAT(file("nodes.csv").back(), testing::StartsWith("16,12,4,4,"));
  EXPECT_EQ(file("history.csv").size(), run["steps"].get<std::size_t>() + 2);
  EXPECT_THAT(file("probes.csv"),
              testing::ElementsAre("t,x,y,u", testing::StartsWith("1,1,0.5,-0."), "1,0,9,nan",
                                   testing::StartsWith("1.5,1,0.5,-0."), "1.5,0,9,nan"));
  EXPECT_THAT(file("solution.pvd"),
              testing::Contains(R"(<DataSet timestep="1.5" part="0" file="solution-0002.vtu"/>)"));

  const std::string report = scratch.read("out/report.html");
  EXPECT_EQ(occurrences(report, "src=\"data:image/png;base64,iVBOR"), 4 * 3 * 3 + 4 + 3);
  EXPECT_EQ(occurrences(report, "<script>"), 1);
  EXPECT_THAT(report, AllOf(HasSubstr("&lt;script&gt;"), HasSubstr("type=\"range\"")));
}

TEST(Commands, TheResolvedCaseRepeatsItsRun) {
  const Scratch scratch;
  const Keys first = {"compare",    "whirlpool-sharp",    "--cells",       "14",
                      "--define",   "delta=0.7",          "--set",         "Time/Outputs=0.3,0.6",
                      "--set",      "Output/Formats=csv", "--shared-mesh", "--output",
                      scratch / "a"};
  ASSERT_EQ(kinemesh(first).status, ExitStatus::done);
  for (const std::string run : {"fd-fixed-14x14", "fe-deformation-14x14"}) {
    ASSERT_EQ(
        kinemesh({"run", scratch / ("a/" + run + "/case.prm"), "--output", scratch / "b"}).status,
        ExitStatus::done);
    EXPECT_GT(scratch.read("b/" + run + "/nodes.csv").size(), 1000);
    EXPECT_EQ(scratch.read("a/" + run + "/nodes.csv"), scratch.read("b/" + run + "/nodes.csv"));
  }
}

TEST(Commands, ConvergeWritesTablesAndPlots) {
  const Scratch scratch;
  const Outcome outcome = kinemesh({"converge", "template", "--cells", "8,12,16", "--mover",
                                    "fixed", "--output", scratch / "out"});
  ASSERT_EQ(outcome.status, ExitStatus::done) << outcome.err;
  EXPECT_THAT(outcome.out, HasSubstr("Richardson"));
  EXPECT_EQ(lines_of(scratch.read("out/convergence.csv")).size(), 7);
  EXPECT_THAT(scratch.read("out/convergence.tex"), HasSubstr("\\begin{tabular}"));
  for (const std::string figure : {"error-unknowns", "error-seconds", "difference-unknowns"})
    EXPECT_THAT(scratch.read("out/figures/" + figure + ".png"), HasSubstr("PNG"));
}

TEST(Commands, ErrorsAreNeverMeasuredAgainstTheWrongThing) {
  const Scratch scratch;
  const auto ramp = scratch.write(
      "ramp.prm",
      "set Dimension = 1\nsubsection Equation\nset Source = 1\nset Exact solution = x + t\n"
      "set Reference = table\nset Reference table = r.csv\nend\nsubsection Mesh\nset Cells = "
      "8\nend\n");
  const auto with_table = [&](const std::string &table) {
    scratch.write("r.csv", table);
    return kinemesh({"run", ramp, "--set", "Output/Formats=none", "--output", scratch / "out"});
  };
  const std::string rows = ",x,u\n0,0,0\n0,0.5,0.5\n0,1,1\n1,0,1\n1,0.5,1.5\n1,1,2\n";
  EXPECT_THAT(with_table("x,u\n0,1\n500,1.5\n").err,
              AllOf(HasSubstr("r.csv:3"), HasSubstr("outside the domain")));
  EXPECT_THAT(with_table("Zeit" + rows).err, HasSubstr("column of times"));
  for (const std::string name : {"time", "t [s]"}) {
    ASSERT_EQ(with_table(name + rows).status, ExitStatus::done);
    EXPECT_LT(nlohmann::json::parse(scratch.read("out/summary.json"))["runs"][0]["errors"]["max"],
              1e-9);
  }
  EXPECT_THAT(
      kinemesh({"converge", ramp, "--steps", "1,0.5,0.25", "--set", "Time/Outputs=0.5"}).err,
      HasSubstr("cut every step to 0.5"));
}

TEST(Commands, FreeEndsAndTablesOfReferenceValues) {
  const Scratch scratch;
  scratch.write("cases/mine.csv", "u;X\n0;9\n1;0,5\n");
  const std::string file =
      scratch.write("cases/mine.prm", kinemesh({"show", "richards"}).out + "include table.prm\n");
  scratch.write("cases/table.prm", "subsection Equation\nset Reference table = mine.csv\nend\n");
  const Outcome outcome = kinemesh({"compare", file, "--output", scratch / "out"});
  ASSERT_EQ(outcome.status, ExitStatus::done) << outcome.err;
  EXPECT_THAT(outcome.err, Not(HasSubstr("warning")));
  const auto runs = nlohmann::json::parse(scratch.read("out/summary.json"))["runs"];
  ASSERT_EQ(runs.size(), 2); // a fixed mesh has no free end
  EXPECT_NEAR(runs[0]["errors"]["l1"].get<double>(), runs[0]["errors"]["max"].get<double>() / 2,
              1e-12);
  EXPECT_THAT(lines_of(scratch.read("out/fd-conservation-20/front.csv")),
              testing::ElementsAre("t,x", testing::StartsWith("0.1,-1.17"), testing::_, testing::_,
                                   testing::StartsWith("0.5,1.51")));
  EXPECT_THAT(scratch.read("out/report.html"), HasSubstr("node paths"));
  EXPECT_EQ(
      kinemesh({"run", scratch / "out/fe-conservation-20/case.prm", "--output", scratch / "again"})
          .status,
      ExitStatus::done);
}

TEST(Commands, ProbesOnACurvedWallHaveValues) {
  const Scratch scratch;
  kinemesh({"run", "annulus-front", "--cells", "12", "--set", "Time/Outputs=", "--set",
            "Output/Formats=none", "--output", scratch / "out", "--probe",
            scratch.write("p.csv", "x,y\n1.2,1.6\n1.3,1.7\n")});
  EXPECT_THAT(lines_of(scratch.read("out/fd-deformation-12x12/probes.csv")),
              testing::ElementsAre(testing::_, Not(HasSubstr("nan")), HasSubstr("nan")));
}

TEST(Commands, EveryDimensionHasItsPictures) {
  const Scratch scratch;
  for (const std::string name : {"burgers-wave", "drifting-blob"}) {
    const Outcome outcome = kinemesh(
        {"run", name, "--cells", "8", "--set", "Time/Outputs=", "--output", scratch / name});
    EXPECT_THAT(outcome.err, Not(HasSubstr("gnuplot")));
    EXPECT_GE(occurrences(scratch.read(name + "/report.html"), "<img"), 8);
  }
}

TEST(Commands, ARunSucceedsWithoutGnuplotAndSaysSo) {
  const Scratch scratch;
  const std::string path = std::getenv("PATH");
  setenv("PATH", (scratch / "empty").c_str(), 1);
  const Outcome outcome = kinemesh({"run", "weiss", "--cells", "8", "--output", scratch / "out"});
  setenv("PATH", path.c_str(), 1);
  EXPECT_EQ(outcome.status, ExitStatus::done);
  EXPECT_THAT(outcome.err, HasSubstr("gnuplot is not installed"));
  EXPECT_THAT(scratch.read("out/report.html"),
              AllOf(HasSubstr("<table>"), HasSubstr("gnuplot is not installed")));
}

TEST(Commands, AFailedRunKeepsItsLastStateAndForeignFiles) {
  const Scratch scratch;
  scratch.write("out/fd-deformation-8x8/notes.txt", "mine");
  const Outcome outcome = kinemesh({"run", "weiss", "--cells", "8", "--set",
                                    "Equation/Source=log(0.3 - t)", "--output", scratch / "out"});
  EXPECT_EQ(outcome.status, ExitStatus::run_failed);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("stopped at t = 0.3"), HasSubstr("Equation/Source")));
  EXPECT_EQ(nlohmann::json::parse(scratch.read("out/summary.json"))["runs"][0]["status"], "failed");
  EXPECT_EQ(lines_of(scratch.read("out/fd-deformation-8x8/nodes.csv")).size(), 82);
  EXPECT_EQ(scratch.read("out/fd-deformation-8x8/notes.txt"), "mine");
}

TEST(Commands, MistakesGetStatusTwoAndTheNearestName) {
  const Scratch scratch;
  const std::vector<std::pair<Keys, std::string>> mistakes = {
      {{"comapre", "weiss"}, "did you mean 'compare'?"},
      {{"run", "wiess"}, "did you mean 'weiss'?"},
      {{"run"}, "needs a case"},
      {{"run", "weiss", "--cels", "8"}, "did you mean '--cells'?"},
      {{"run", "weiss", "--mover", "fixd"}, "--mover: unknown mover 'fixd'; did you mean 'fixed'?"},
      {{"run", "weiss", "--scheme", "fd,fe"}, "takes one value"},
      {{"run", "weiss", "--set", "Time/Edn=2"}, "did you mean 'Time/End'?"},
      {{"run", "weiss", "--set", "Time/End"}, "Section/Key=value"},
      {{"run", "weiss", "--cells"}, "--cells"},
      {{"run", "weiss", "--probe", scratch / "none.csv"}, "none.csv"},
      {{"compare", "weiss", "--cells", "8,eight"}, "eight"},
      {{"converge", "weiss", "--cells", "8"}, "at least two meshes"}};
  for (const auto &[arguments, cure] : mistakes) {
    const Outcome outcome = kinemesh(arguments + Keys{"--output", scratch / "out"});
    EXPECT_EQ(outcome.status, ExitStatus::bad_input) << cure;
    EXPECT_THAT(outcome.err, HasSubstr(cure));
    EXPECT_LE(lines_of(outcome.err).size(), 3);
  }
  EXPECT_FALSE(std::filesystem::exists(scratch / "out"));
}

TEST(Commands, ListShowAndCheckPrint) {
  EXPECT_THAT(kinemesh({"list"}).out, AllOf(HasSubstr("whirlpool-sharp"), HasSubstr("multigrid")));
  EXPECT_THAT(kinemesh({"show", "weiss"}).out, HasSubstr("set Initial value = 1 - x"));
  EXPECT_THAT(kinemesh({"check", "weiss", "--cells", "14x5"}).out, HasSubstr("set Cells = 14x5"));
}

} // namespace
} // namespace kinemesh::internal
