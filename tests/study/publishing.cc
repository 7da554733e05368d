// Figures, tables and formulas as a paper needs them.
#include "launch.h"

#include <kinemesh/output/mathml.h>
#include <kinemesh/output/plots.h>
#include <kinemesh/output/problem_statement.h>
#include <kinemesh/output/table.h>

#include <boost/algorithm/string/split.hpp>
#include <fmt/format.h>

#include <regex>

namespace kinemesh::internal {
namespace {

/// From a figure's data.
Polyline curve_in(const std::string &data, const std::string &label) {
  std::istringstream numbers(data.substr(data.find('\n', data.find("# " + label + ":"))));
  Polyline curve;
  for (double x = 0, y = 0; numbers >> x >> y;)
    curve.push_back({x, y});
  return curve;
}

const Keys small = {"--cells",      "8",     "--mover",      "fixed", "--set",
                    "Time/End=0.1", "--set", "Time/Outputs="};

TEST(Publishing, FiguresComeInTheFormatsAskedForAtAColumnsWidth) {
  const Scratch scratch;
  const Keys run = Keys{"run", "whirlpool", "--output", scratch / "out"} + small;
  ASSERT_EQ(
      kinemesh(run + set({"Output/Figures=pdf, svg", "Output/Range=-3, 5; error: -1, 2"})).status,
      ExitStatus::done);
  const std::string stem = "out/figures/fd-fixed-8x8-01-";
  EXPECT_THAT(scratch.read(stem + "solution.pdf"), HasSubstr("/MediaBox [ 0 0 245 "));
  EXPECT_THAT(scratch.read(stem + "solution.svg"), HasSubstr("width=\"327\""));
  EXPECT_FALSE(std::filesystem::exists(scratch / (stem + "solution.png")));
  EXPECT_THAT(scratch.read("out/report.html"), HasSubstr("<img"));
  EXPECT_THAT(scratch.read(stem + "solution.gp"), HasSubstr("cbrange [-3.000000000e+00:5.0"));
  EXPECT_THAT(scratch.read(stem + "error.gp"), HasSubstr("cbrange [-1.000000000e+00:2.0"));

  ASSERT_EQ(kinemesh(run).status, ExitStatus::done);
  EXPECT_FALSE(std::filesystem::exists(scratch / (stem + "solution.pdf")));
}

// Both schemes hold a linear function exactly.
TEST(Publishing, AnOverlayFollowsTheCut) {
  const Scratch scratch;
  const std::string file = scratch.write("plane.prm", "set Dimension = 3\n");
  const auto overlay = [&](const std::string &cut) {
    const Outcome outcome = kinemesh(
        Keys{"compare", file, "--cells", "4", "--mover", "fixed", "--output", scratch / "out"} +
        set({"Time/End=steady", "Equation/Diffusivity=1", "Equation/Exact solution=x + 2*y + 4*z",
             "Output/Cut=" + cut}));
    EXPECT_EQ(outcome.status, ExitStatus::done) << outcome.err;
    return outcome.err;
  };
  for (const auto &[cut, start, slope] :
       {std::tuple("0, 0, 1; 0.6, 0.8, 1", 4.0, 2.2), {"x = 0.25; z = 0.5", 2.25, 2}}) {
    overlay(cut);
    for (const char *const label : {"exact", "fd", "fe"}) {
      const Polyline curve = curve_in(scratch.read("out/figures/overlay-u.dat"), label);
      ASSERT_GT(curve.size(), 100);
      EXPECT_NEAR(curve.back()[0], 1, 1e-8);
      for (const auto &[distance, u] : curve)
        ASSERT_NEAR(u, start + slope * distance, 1e-5) << cut << label;
    }
  }
  EXPECT_THAT(overlay("y = 3; z = 0"), HasSubstr("lies outside the domain"));
}

TEST(Publishing, TheDefaultCutFindsAPeakBesideTheMiddle) {
  const Scratch scratch;
  ASSERT_EQ(kinemesh(Keys{"run", scratch.write("peak.prm", "set Dimension = 2\n"), "--cells", "20",
                          "--mover", "fixed", "--output", scratch / "out"} +
                     set({"Time/End=1e-3", "Output/Range=101325.2, 101325.8",
                          "Equation/Exact solution=101325 + exp(-200*((x-0.3)^2 + (y-0.8)^2))"}))
                .status,
            ExitStatus::done);
  Interval seen;
  for (const auto &[place, u] : curve_in(scratch.read("out/figures/overlay-u.dat"), "exact"))
    seen.include(u - 101325);
  EXPECT_NEAR(seen.width(), 1, 1e-3);
  EXPECT_THAT(scratch.read("out/figures/overlay-u.gp"), HasSubstr("yrange [1.0132496"));
  EXPECT_THAT(scratch.read("out/figures/fd-fixed-20x20-01-solution.gp"),
              HasSubstr("cbrange [1.013252000e+05:1.013258000e+05]"));
}

TEST(Publishing, EveryPartOfAWideTableNamesItsRows) {
  Table table{{{"scheme"}, {"mover"}, {"cells"}, {"step", Table::Style::fixed}}};
  for (const char *const norm : {"L1", "L2", "max", "front"})
    table.columns.insert(table.columns.end(),
                         {{std::string(norm) + " error", Table::Style::scientific},
                          {std::string(norm) + " order", Table::Style::fixed}});
  const auto count = [&](const std::string &word) {
    const std::string text = table.latex();
    std::vector<std::string> found;
    return boost::find_all(found, text, word).size();
  };
  for (const double step : {0.5, 0.25}) {
    table.rows.push_back({"fd", "deformation", "64x64", step});
    table.rows.back().resize(table.columns.size(), 1e-3);
  }
  EXPECT_GT(count("begin{tabular}"), 1);
  EXPECT_EQ(count("$0.25$"), count("begin{tabular}"));
  EXPECT_EQ(count("deformation"), 2);
  EXPECT_EQ(count(" error & order"), 4);

  // Names that fill the page give way to numbers, and a long table is continued.
  const std::size_t parts = count("begin{tabular}");
  table.rows.resize(50, table.rows.back());
  EXPECT_EQ(count("begin{tabular}"), 2 * parts);
  std::fill_n(table.rows.front().begin(), 3, std::string(22, 'w'));
  EXPECT_EQ(count("\nrow & "), count("begin{tabular}"));
}

TEST(Publishing, OurSymbolsAreSetApartFromTheCasesOwn) {
  const auto hats = [](const char *diffusivity) {
    const Settings settings = case_of({"Dimension=1", "Definitions=D = 0.01", diffusivity});
    return std::ranges::count_if(
        state_problem(settings, {RunResult()}),
        [](const StatedLine &line) { return line.mathml.find("<mover") != std::string::npos; });
  };
  EXPECT_EQ(hats("Equation/Diffusivity=D"), 0);
  EXPECT_EQ(hats("Equation/Diffusivity=D * (1 + u^2)"), 2);
}

TEST(Publishing, BadValuesOfTheFiguresKeysAreRefused) {
  for (const auto &[key, cure] : {std::pair("Output/Figures=jpg", "png"),
                                  {"Output/Cut=0, 0", "give the two ends"},
                                  {"Output/Cut=z = 1", "coordinate"},
                                  {"Output/Cut=1, 1; 1, 1", "the same point"},
                                  {"Output/Range=1, 0", "the lower end"},
                                  {"Output/Range=psi: 0, 1", "no picture shows psi"}})
    EXPECT_THAT(kinemesh({"check", "cavity", "--set", key}).err, HasSubstr(cure)) << key;
}

TEST(Publishing, ConvergenceHasReferenceSlopesAndTablesThatFitAnArticle) {
  const Scratch scratch;
  ASSERT_EQ(kinemesh(Keys{"converge", "whirlpool", "--cells", "4,6", "--scheme", "fe", "--degree",
                          "2", "--sweep", "delta=1,2.5", "--output", scratch / "out"} +
                     set({"Time/End=0.1", "Time/Outputs=",
                          "Output/Quantities=long_name_of_a_quantity = mean(u^2)"}))
                .status,
            ExitStatus::done);
  const Polyline guide = curve_in(scratch.read("out/figures/error-unknowns.dat"), "order 3");
  ASSERT_EQ(guide.size(), 2);
  EXPECT_NEAR(std::log(guide[1][1] / guide[0][1]) / std::log(guide[1][0] / guide[0][0]), -1.5,
              1e-6);

  ASSERT_EQ(kinemesh({"compare", "cavity", "--cells", "8", "--define", "Re=100", "--set",
                      "Output/Formats=csv", "--output", scratch / "flow"})
                .status,
            ExitStatus::done);
  std::string paper = "\\documentclass{article}\\begin{document}\n";
  for (const char *const table :
       {"out/convergence", "out/quantities", "out/sweep", "flow/comparison", "flow/published"})
    paper += fmt::format("\\input{{{}}}\n", table);
  scratch.write("paper.tex", paper + "\\end{document}\n");
  ASSERT_EQ(std::system(fmt::format("cd {} && pdflatex -halt-on-error paper </dev/null >/dev/null",
                                    shell_word(scratch / ""))
                            .c_str()),
            0)
      << scratch.read("paper.log");
  EXPECT_THAT(scratch.read("paper.log"), Not(HasSubstr("Overfull")));
}

TEST(Publishing, TypesetFormulasKeepTheirMeaning) {
  const Scope scope(2);
  const auto read = [&](const char *typed) {
    const std::string row = std::regex_replace(mathml::formula(option(typed), scope),
                                               std::regex("<(mfrac|msup|msqrt)>"), "$1:");
    return std::regex_replace(row, std::regex("<[^>]*>"), "");
  };
  for (const auto &[typed, seen] : {std::pair("x - (y - t)", "x−(y−t)"),
                                    {"(x - y) - t", "x−y−t"},
                                    {"-(x + y) * 2", "−(x+y)·2"},
                                    {"x * -y", "x(−y)"},
                                    {"(-x)^2", "msup:(−x)2"},
                                    {"-x^2", "−msup:x2"},
                                    {"(x + 1) / sqrt(2 * pi)", "mfrac:x+1msqrt:2π"},
                                    {"(x < 1) * y", "(x&lt;1)y"},
                                    {"2.5e-3; max(x, 1)", "(2.5×msup:10−3,max(x,1))"},
                                    {"<b>", "&lt;b&gt;"}})
    EXPECT_EQ(read(typed), seen);
}

} // namespace
} // namespace kinemesh::internal
