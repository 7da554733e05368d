#include "support.h"

#include <kinemesh/base/point_table.h>
#include <kinemesh/base/text_file.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/output/case_writer.h>

#include <boost/algorithm/string/replace.hpp>

namespace kinemesh::internal {
namespace {

std::string complaint(const std::string &text) {
  return refusal([&] { validate(parse_case(text, "my.prm")); });
}

std::string in_section(const std::string &section, const std::string &line) {
  return "subsection " + section + "\n" + line + "\nend\n";
}

TEST(CaseFiles, ShippedOnesAreValidAndSurviveBeingResolved) {
  ASSERT_GE(shipped_cases().size(), 8);
  for (const auto &file : shipped_cases()) {
    const Settings settings = read_case_file(file);
    EXPECT_NO_THROW(make_plan(StudyKind::single, settings, {})) << file;
    EXPECT_EQ(resolved_case(parse_case(resolved_case(settings), "again.prm")),
              resolved_case(settings));
  }
}

TEST(CaseFiles, OverridesReachTheResolvedCase) {
  Settings settings = shipped("whirlpool", {"time / outputs=1,2", "Title=#1, of `2`\\"});
  settings.redefine("delta=0.1");
  const Settings again = parse_case(resolved_case(settings), "again.prm");
  EXPECT_EQ(again[title_key], "#1, of `2`\\");
  EXPECT_THAT(output_times(again, Equation(again)), testing::ElementsAre(1, 2, 4));
  EXPECT_DOUBLE_EQ(evaluate(read_equation(again)->scalar().initial.formula, {0, 0.05}),
                   -std::tanh(0.5));
  EXPECT_THAT(refusal([&] {
                settings.redefine("detla=1");
                settings.check();
              }),
              HasSubstr("did you mean 'delta'?"));
}

TEST(CaseFiles, ReadTheSameHoweverTheyWereSaved) {
  const Scratch scratch;
  const std::string clean = read_text_file(find_case("whirlpool"), "case") + "# é\n";
  const auto replaced = [&](const char *from, const char *to) {
    return boost::replace_all_copy(clean, from, to);
  };
  std::string utf16 = "\xFF\xFE";
  for (const char c : replaced("é", "\xE9"))
    utf16.append({c, '\0'});
  for (const std::string &saved :
       {"\xEF\xBB\xBF" + clean, utf16, replaced("é", "\xE9"), replaced("\n", "\r\n"),
        replaced("\n", "\r"), replaced("-4", "\u22124"), replaced("set ", "SET\u00A0"),
        replaced("Lower corner", "lower \tCORNER")})
    EXPECT_EQ(resolved_case(read_case_file(scratch.write("a.prm", saved))),
              resolved_case(shipped("whirlpool")));
}

TEST(CaseFiles, MayBeJson) {
  const Settings settings = parse_case(
      R"({"Dimension": 1, "Domain": {"Upper_20corner": {"value": "2*pi", "default_value": "1"}},
                                           "Time": {"End": "3"}})",
      "a.json");
  EXPECT_DOUBLE_EQ(read_equation(settings)->domain.box().upper[0], 2 * M_PI);
  EXPECT_EQ(read_equation(settings)->end_time, 3);
  EXPECT_THAT(complaint("{\"Time\": {\n\"Edn\": 1}}"),
              AllOf(HasSubstr("my.prm:2"), HasSubstr("'Time/End'")));
  EXPECT_THAT(complaint(R"({"Title": "a", "Title": "b"})"), HasSubstr("set twice"));
  EXPECT_THAT(complaint("{\"Title\": }"), HasSubstr("line 1"));
}

TEST(CaseFiles, IncludeRelativeToThemselves) {
  const Scratch scratch;
  scratch.write("sub/base.prm", "set Title = base\nset Dimension = 3\n");
  const Settings settings =
      read_case_file(scratch.write("sub/top.prm", "include base.prm\nset Title = top\n"));
  EXPECT_EQ(settings[title_key], "top");
  EXPECT_EQ(settings.dimension(), 3);
  EXPECT_THAT(refusal([&] { read_case_file(scratch.write("loop.prm", "include loop.prm\n")); }),
              HasSubstr("cycle"));
  EXPECT_THAT(refusal([&] { read_case_file(scratch / "sub"); }), HasSubstr("folder"));
}

TEST(CaseFiles, AFaultInAContinuedValueIsShownOnItsOwnLine) {
  EXPECT_EQ(complaint("# a comment\nset Definitions = omega = 1; \\\n    a = 2 * omgea\n"),
            "my.prm:3: Definitions: unknown name 'omgea'; did you mean 'omega'?\n"
            "    a = 2 * omgea\n"
            "            ^^^^^");
}

TEST(CaseFiles, FaultsAreNamedWithTheirCure) {
  const std::vector<std::pair<std::string, std::string>> faults = {
      {in_section("Mesh", "set Cels = 4"),
       "my.prm:2: unknown key 'Mesh/Cels'; did you mean 'Mesh/Cells'?"},
      {"set Cells = 4", "did you mean 'Mesh/Cells'?"},
      {in_section("Mseh", ""), "my.prm:1: unknown subsection 'Mseh'; did you mean 'Mesh'?"},
      {in_section("Mesh", "set Mover = deformaton"), "did you mean 'deformation'?"},
      {in_section("Mesh", "set Mover = prescribed"), "Mesh/Positions"},
      {in_section("Mesh", "set Cells = 8x8x8"), "Dimension = 2"},
      {in_section("Mesh", "set Cells = 0"), "at least 3"},
      {in_section("Mesh", "set Cells = 1e7"), "GB"},
      {"set Title = a\nset title = b", "set twice, here and at my.prm:1"},
      {"Title = a", "set Key = value"},
      {"subsection Mesh\nset Cells = 4", "never closed"},
      {"end", "closes no subsection"},
      {"# nothing\n", "empty"},
      {in_section("Time", "set Outputs = 0,5"), "decimal comma"},
      {in_section("Time", "set End = -1"), "later than Time/Start"},
      {in_section("Time", "set End = stedy"), "did you mean 'steady'?"},
      {in_section("Time", "set End = steady"), "do not fix a steady state"},
      {in_section("Time", "set Step = 0"), "positive"},
      {in_section("Domain", "set Lower corner = 2, 0"), "upper corner must lie beyond"},
      {in_section("Equation", "set Velocity = 1"), "found 1 component"},
      {in_section("Equation", "set Velocity = u; 0"), "cannot depend on u"},
      {in_section("Equation", "set Diffusivity = -1"), "negative"},
      {in_section("Equation", "set Source = manufactured"), "needs Equation/Exact solution"},
      {in_section("Boundary", "set X min = exact"), "needs Equation/Exact solution"},
      {in_section("Boundary", "set X min = dirichlet 0"), "'dirichlet: F'"},
      {in_section("Boundary", "set X min = neuman: 0"), "did you mean 'neumann'?"},
      {in_section("Boundary", "set Z min = outflow"), "no such wall"}};
  for (const auto &[text, cure] : faults)
    EXPECT_THAT(complaint(text), AllOf(testing::StartsWith("my.prm"), HasSubstr(cure)));
}

TEST(CaseFiles, AreReadOrRefusedWhateverIsDamaged) {
  const std::string clean = read_text_file(find_case("template"), "case");
  const std::string_view noise = "=#\\\n;:,() x0{\"/";
  std::mt19937 random(7);
  for (int trial = 0; trial < 1500; ++trial) {
    std::string text = clean;
    for (int edit = 0; edit < 3; ++edit) {
      const std::size_t at = random() % text.size();
      text.erase(at, random() % 4);
      text.insert(at, 1, noise[random() % noise.size()]);
    }
    const std::string message = refusal([&] { parse_case(text, "my.prm").check(); });
    ASSERT_TRUE(message.starts_with("my.prm") || message == "nothing was refused") << message;
  }
}

TEST(CaseFiles, CornersAndCellsAsPeopleTypeThem) {
  const auto lower = [](const std::string &text) {
    return Equation(case_of({"Domain/Lower corner=" + text})).domain.box().lower;
  };
  EXPECT_EQ(lower("(-2, -1)"), (Point{-2, -1}));
  EXPECT_EQ(lower("-2 - 1"), (Point{-3, -3}));
  EXPECT_EQ(lower("2 * -1"), (Point{-2, -2}));
  for (const char *text : {"-2 -1", "-pi  -pi"})
    EXPECT_THAT(refusal([&] { lower(text); }), HasSubstr("comma between coordinates"));
  for (const std::string text : {"16/2x4", "2^3 X (4)", "2*4, 4"})
    EXPECT_EQ(case_of({"Mesh/Cells=" + text})[cells_key], (Index{8, 4})) << text;
  const Scratch scratch;
  EXPECT_THAT(refusal([&] {
                read_case_file(scratch.write("w.prm", "set Definitions = D = 1e\x96 3\n")).check();
              }),
              AllOf(HasSubstr("1e\u2013"), HasSubstr("a dash")));
}

TEST(CaseFiles, PointTablesComeInManyShapes) {
  const Scratch scratch;
  const std::vector<Point> expected = {{0.5, -2}, {3, 0.001}};
  for (const char *table :
       {"x,y\n0.5,-2\n3,1e-3", "My probes\n\n\"Y\";\"name\";\"X\"\n-2;a;0,5\n;;\n0,001;b;3\n",
        "# note\nx   y\n 0.5 -2\n+3 .001\n", "x,y,note\n0.5,-2,\"two\nlines\"\n3,1e-3,a 5\" pipe\n",
        "# x y\n0.5 -2\n3 1e-3\n", "# x and y in m\ny [m],x (m)\n-2,0.5\n1e-3,3\n",
        "x\ty\r\n0.5\t-2\r\n3\t0.001\r\n"})
    EXPECT_EQ(read_points(scratch.write("p.csv", table), 2), expected) << table;
  const auto complaint_about = [&](const char *table) {
    return refusal([&] { read_points(scratch.write("p.csv", table), 2); });
  };
  EXPECT_THAT(complaint_about("x,y\n0,5,0,25\n"),
              AllOf(HasSubstr("p.csv:2"), HasSubstr("decimal commas")));
  EXPECT_THAT(complaint_about("x,y\n1,one\n"), HasSubstr("not a number"));
  EXPECT_THAT(complaint_about("x,y\n#N/A,1\n2,3\n"), HasSubstr("not a number"));
  EXPECT_THAT(complaint_about("x,y,note\n1,2,\"open\n3,4,b\n"),
              AllOf(HasSubstr("p.csv:2"), HasSubstr("never closed")));
  EXPECT_THAT(complaint_about("1,2\n"), HasSubstr("no header"));
}

} // namespace
} // namespace kinemesh::internal
