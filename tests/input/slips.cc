// Input that has no effect, that could be misread, or that comes from another language.
#include "launch.h"

#include <kinemesh/base/point_table.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/study/idle_keys.h>

namespace kinemesh::internal {
namespace {

std::string warnings_of(const Keys &arguments) {
  const Outcome outcome = kinemesh(Keys{"check"} + arguments);
  EXPECT_EQ(outcome.status, ExitStatus::done) << outcome.err;
  return outcome.err;
}

TEST(Slips, EveryKeySaysWhenItActs) {
  for (const Declaration &key : declarations())
    EXPECT_TRUE(is_need_known(key.path)) << key.path;
}

// The truth is the run itself: a key is idle if the solution keeps every bit.
TEST(Slips, AKeyIsNamedIfAndOnlyIfItChangesNothing) {
  const Keys changes = {"Mesh/Positions=x^2",
                        "Scheme/Degree=2",
                        "Time/Weight=0.5",
                        "Scheme/Upwinding=eno2",
                        "Scheme/Differences=forward",
                        "Mesh/Monitor/Smoothing=1",
                        "Mesh/Monitor/Width=0.3",
                        "Mesh/Monitor/Weights=1,1,1",
                        "Mesh/Dynamic/Equalising=0.01",
                        "Mesh/Adaptations=2",
                        "Mesh/Classic/Static steps=5",
                        "Mesh/Poisson tolerance=1e-2",
                        "Mesh/Untwisting=0.5",
                        "Equation/Reference table=none.csv"};
  const Keys problem = {"Dimension=1",
                        "Mesh/Cells=24",
                        "Time/End=0.2",
                        "Equation/Flux=u^2/2",
                        "Equation/Diffusivity=0.01",
                        "Equation/Exact solution=(1 - tanh((x - 0.3 - t/2) / 0.04)) / 2"};
  for (const char *const scheme : {"Scheme/Type=fd", "Scheme/Type=fe"})
    for (const char *const mover :
         {"Mesh/Mover=fixed", "Mesh/Mover=deformation", "Mesh/Mover=dynamic-adaptation"}) {
      const Keys keys = problem + Keys{scheme, mover};
      const double plain = solve(case_of(keys)).errors.value().l2;
      for (const std::string &change : changes) {
        const Settings settings = case_of(keys + Keys{change});
        EXPECT_EQ(idle_keys(make_plan(StudyKind::single, settings, {})).size(),
                  solve(settings).errors.value().l2 == plain ? 1 : 0)
            << scheme << ", " << mover << ", " << change;
      }
    }
}

TEST(Slips, AKeyThatOneRunOfAStudyUsesIsNotIdle) {
  EXPECT_THAT(idle_keys(make_plan(
                  StudyKind::comparison,
                  shipped("burgers-wave", {"Scheme/Degree=2", "Scheme/Upwinding=eno2"}), {})),
              testing::IsEmpty());
  EXPECT_THAT(warnings_of({"burgers-wave", "--set", "Mesh/Positions=x^2"}),
              AllOf(HasSubstr("Mesh/Positions has no effect"), HasSubstr("prescribed")));
}

TEST(Slips, KeysThatOthersOverruleAreNamed) {
  const Scratch scratch;
  const std::string table = scratch.write("k.csv", "0,1\n1,2\n");
  for (const auto &[arguments, word] : std::vector<std::pair<Keys, const char *>>{
           {{"sod", "--set", "Time/Tolerance=1e-3"}, "Time/Tolerance"},
           {{"whirlpool", "--set", "Time/Tolerance=1e-3"}, "Time/Tolerance"},
           {{"poisson-layer", "--set", "Time/Start=1"}, "Time/Start"},
           {{"burgers-wave", "--set", "Time/Outputs=-1"}, "before Time/Start"},
           {{"burgers-wave", "--set", "Data=k = " + table}, "the table k"},
           {Keys{"burgers-front"} + set({"Time/Method=explicit", "Scheme/Linear solver=direct"}),
            "Linear solver"},
           {Keys{"burgers-wave"} + set({"Boundary/X min=exact", "Boundary/X max=exact",
                                        "Boundary/Default=dirichlet: 7"}),
            "Boundary/Default"},
           {{"burgers-wave", "--cells", "8", "--set", "Mesh/Cells=32"}, "--cells overrules"}})
    EXPECT_THAT(warnings_of(arguments), AllOf(HasSubstr(word), HasSubstr("no effect")));
  EXPECT_EQ(warnings_of(Keys{"burgers-wave"} +
                        set({"Data=k = " + table, "Equation/Source=k(0.5)", "Time/Tolerance=0.1",
                             "Boundary/X min=exact", "Boundary/Default=dirichlet: 7"})),
            "");
}

TEST(Slips, AFaultyFirstRowOfDataIsNoTitle) {
  for (const char *const table : {"T,k\n350,9,peak\n300,1\n500,2\n",
                                  "300 1.0 # first\n400 2\n500 3\n", "T,k\n300\n400,2\n500,3\n"})
    EXPECT_THAT(refusal([&] { read_rows("k.csv", table); }), HasSubstr("this row has")) << table;
  EXPECT_EQ(read_rows("k.csv", "Steel, run 7, 2024\nT,k\n300,1\n500,2\n").size(), 2);
}

TEST(Slips, ADoubledQuoteInACellIsOne) {
  const Scratch scratch;
  EXPECT_EQ(read_cells(scratch.write("p.csv", "name,x\n\"a \"\"b\"\", c\",1\n"), {"name"}, {})
                .at(0)
                .at(0)
                .value()
                .view(),
            "a \"b\", c");
}

TEST(Slips, CommasThatMayBeMisreadAreRefusedOrDoubted) {
  const Scratch scratch;
  const auto first_of = [&](const std::string &table) {
    return read_points(scratch.write("p.csv", table), 2).front()[0];
  };
  EXPECT_THAT(refusal([&] { first_of("x,y\n\"1,500\",2\n"); }), HasSubstr("thousands"));
  EXPECT_THAT(refusal([&] { first_of("x\ty\n1,500\t2\n"); }), HasSubstr("thousands"));
  EXPECT_THAT(refusal([&] { first_of("x;y\n0,5;1.500\n"); }), HasSubstr("thousands"));
  for (const char *const table :
       {"x;y\n1.500;2\n", "x;y\n1,500;2\n", "x\ty\n1,500\t0,25\n", "x,y\n\"1,5\",2\n"})
    EXPECT_EQ(first_of(table), 1.5);
  EXPECT_THAT(warnings_of({"burgers-wave", "--set", "Equation/Initial value=max(0,5,x)"}),
              HasSubstr("decimal comma"));
  for (const std::string formula : {"max(0, 5, x)", "max(0,5*x)", "max(0.1,5,x)"})
    EXPECT_EQ(warnings_of({"burgers-wave", "--set", "Equation/Initial value=" + formula}), "");
}

TEST(Slips, AJsonObjectForAKeyNeedsAValue) {
  for (const std::string object : {R"({"formula": "0.1"})", "{}"})
    EXPECT_THAT(refusal([&] {
                  parse_case(R"({"Title": "a", "Equation": {"Diffusivity": )" + object + "}}",
                             "a.json");
                }),
                HasSubstr("Equation/Diffusivity has no value"));
  for (const auto &[text, word] :
       {std::pair(R"({"Equation": {"Flux": {"value": "0; 0", "Source": "3"}}})", "stands within"),
        {R"({"Title": null})", "null is no value"}})
    EXPECT_THAT(refusal([json = text] { parse_case(json, "a.json"); }), HasSubstr(word));
}

TEST(Slips, PublishedRowsDoNotVanishInSilence) {
  EXPECT_THAT(warnings_of({"stefan-corner", "--set", "Time/Outputs=0.05"}),
              HasSubstr("no output then"));
  EXPECT_THAT(warnings_of({"cavity", "--define", "Re=101"}), HasSubstr("Re == 1000"));
}

TEST(Slips, AnExpectationsNameMayHoldAnEqualsSign) {
  EXPECT_EQ(parse_case("subsection Verify\nsubsection Error at t = 1\nset At most = 1\nend\nend\n",
                       "a.prm")
                .expectations(),
            Keys{"Error at t = 1"});
}

TEST(Slips, HabitsFromOtherLanguagesGetTheirCure) {
  for (const auto &[formula, cure] : {std::pair("cot(x)", "1/tan(x)"),
                                      {"sec(x)", "1/cos(x)"},
                                      {"x.^2", "write '^'"},
                                      {"sin(x) .* x", "write '*'"},
                                      {"x>0 and x<1", "'&&'"},
                                      {"x<0 or x>1", "'||'"},
                                      {"np.sin(x)", "write 'sin'"},
                                      {"std::exp(x)", "write 'exp'"},
                                      {"x<0.5 ? 1 : 0", "if(c, a, b)"},
                                      {"1 if x < 0 else 0", "if(c, a, b)"},
                                      {"2*π", "'pi'"},
                                      {"e^x", "exp(x)"},
                                      {"x ~= 1", "'!='"},
                                      {"x % 2", "fmod"},
                                      {"np.arctan(x)", "write atan(x)"},
                                      {"scipy.special.erf(x)", "write 'erf'"},
                                      {"sinf(x)", "write 'sin'"},
                                      {"log(x, 2)", "log(x) / log(b)"},
                                      {"M_PI_2", "pi / 2"},
                                      {"true", "1 for true"},
                                      {"sni(x)", "'sin'"},
                                      {"erfi(x)", "lists the functions"}})
    EXPECT_THAT(
        refusal([text = formula] { case_of({std::string("Equation/Source=") + text}).check(); }),
        HasSubstr(cure));
}

} // namespace
} // namespace kinemesh::internal
