#include "support.h"

#include <kinemesh/formula/data_table.h>
#include <kinemesh/formula/enclosure.h>

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace kinemesh::internal {
namespace {

std::shared_ptr<const DataTable> table_of(const std::string &text) {
  return std::make_shared<const DataTable>("k", Scratch().write("k.csv", text));
}

TEST(DataTables, AreReadAsPeopleSaveThem) {
  const std::string digest = table_of("0,1\n1,2.5\n")->digest();
  for (const char *text :
       {"T;k\r\n0;1,0\r\n1;2,5\r\n", "# T k\n 1 2.5\n 0  1\n", "0\t1\n1\t2.5\n1\t2.5",
        "Run 3, 2024\n\"T [K]\",k\n\"0\",1\n1,2.5,\n,\n"})
    EXPECT_EQ(table_of(text)->digest(), digest) << text;
  EXPECT_NE(table_of("0,1\n1,2.6\n")->digest(), digest);
}

TEST(DataTables, AreRefusedUnlessTheyFormAGrid) {
  for (const auto &[text, words] : {std::pair("0,1\n1,2\n1,3", "k.csv:3"),
                                    {"0,1\n", "only one value"},
                                    {"0,1,2\n1,1,2\n0,2,3", "no row for the arguments 1, 2"},
                                    {"1,2,3,4,5\n2,3,4,5,6", "one to three columns"},
                                    {"a,b\n0,1\n0.5,n/a\n1,2", "k.csv:3"}})
    EXPECT_THAT(refusal([&, &text = text] { table_of(text); }), HasSubstr(words));
}

TEST(DataTables, RepeatAMultilinearFunctionFromRowsInAnyOrder) {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> anywhere(-1.5, 3.5);
  const auto truth = [](double a, double b, double c) { return (1 + a) * (2 - b) * (c + 0.5) + a; };
  Keys rows;
  for (const double a : {-1.0, 0.25, 3.0})
    for (const double b : {-1.0, 3.0})
      for (const double c : {-1.0, 0.0, 0.5, 3.0})
        rows.push_back(fmt::format("{} {} {} {}", a, b, c, truth(a, b, c)));
  std::ranges::shuffle(rows, random);
  const ExternalFunction function = table_of(fmt::format("{}", fmt::join(rows, "\n")))->function();
  const ExternalFunction slope = function.exact_derivative(1);
  for (int trial = 0; trial < 200; ++trial) {
    const std::array place = {anywhere(random), anywhere(random), anywhere(random)};
    const auto held = [&](int k) { return std::clamp(place[k], -1.0, 3.0); };
    EXPECT_NEAR(function.value(place), truth(held(0), held(1), held(2)), 1e-12);
    EXPECT_NEAR(slope.value(place), held(1) == place[1] ? -(1 + held(0)) * (held(2) + 0.5) : 0,
                1e-12);
  }
}

TEST(DataTables, LieWithinTheirEnclosures) {
  std::mt19937 random(6);
  std::uniform_real_distribution<double> anywhere(-1, 6);
  std::string text;
  for (int k = 0; k < 30; ++k)
    text += fmt::format("{},{},{}\n", k % 6, k / 6, anywhere(random));
  const auto table = table_of(text);
  for (int trial = 0; trial < 300; ++trial) {
    const ExternalFunction function = table->function(trial % 3);
    const std::array place = {anywhere(random), anywhere(random)};
    std::array<Interval, 2> box;
    for (int k = 0; k < 2; ++k)
      box[k] = {place[k] - (anywhere(random) + 1) / 5, place[k] + (anywhere(random) + 1) / 5};
    const Interval range = function.enclose(box).range;
    EXPECT_GE(function.value(place), range.lower - 1e-12);
    EXPECT_LE(function.value(place), range.upper + 1e-12);
  }
}

TEST(DataTables, HideNoPulseInSpaceOrTimeAndWarnBeyondTheirRows) {
  const Scratch scratch;
  const Keys heated = {
      "Dimension=1", "Mesh/Cells=16", "Equation/Diffusivity=1", "Output/Quantities=heat = mean(u)",
      "Data=p = " + scratch.write("p.csv", "0,0\n0.51,0\n0.51001,1e5\n0.51002,0\n1,0\n")};
  for (const char *source : {"Equation/Source=p(t)", "Equation/Source=p(x)"}) {
    const RunResult run = solve(case_of(heated + Keys{source}));
    EXPECT_NEAR(user_value(run, "heat"), 1, 2e-3) << source;
    EXPECT_FALSE(run.warnings.has(Doubt::beyond_table));
  }
  EXPECT_TRUE(
      solve(case_of(heated + Keys{"Equation/Source=p(2*t)"})).warnings.has(Doubt::beyond_table));
}

} // namespace
} // namespace kinemesh::internal
