#include "launch.h"

#include <kinemesh/base/text_file.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>

namespace kinemesh::internal {
namespace {

/// u = x + t, which any scheme gets exactly.
constexpr const char *ramp =
    "set Dimension = 1\nsubsection Equation\nset Source = 1\nset Exact solution = x + t\nend\n"
    "subsection Mesh\nset Cells = 10\nset Mover = fixed\nend\n";

std::string expecting(const std::string &name, const std::string &keys) {
  return "subsection Verify\nsubsection " + name + "\n" + keys + "\nend\nend\n";
}

Outcome verify(const Scratch &scratch, const std::string &expectations) {
  return kinemesh(
      {"verify", scratch.write("ramp.prm", ramp + expectations), "--output", scratch / "out"});
}

TEST(Verify, MeasuresEachKindOfQuantity) {
  const Scratch scratch;
  const Outcome outcome = verify(
      scratch,
      expecting("Peak <b>",
                "set Formula = u\nset At least = 1.9\nset Published = two\nset Reference = 2.0") +
          expecting("Cell", "set Formula = u - t\nset In the cell at = 0.33\nset At most = 1\nset "
                            "Finding = holds") +
          expecting("Ratio", "set Command = run --set \"Mesh/Cells = 21\"\nset Member = "
                             "unknowns\nset Relative to = run\nset At most = 2"));
  EXPECT_EQ(outcome.status, ExitStatus::done) << outcome.err;
  EXPECT_THAT(scratch.read("out/verification.md"),
              AllOf(HasSubstr("| ramp | Peak \\<b> | two | 2.0 | 2 | >= 1.9 | ok |"),
                    HasSubstr("| Cell | - | - | 0.35 | \\<= 1 | holds |"),
                    HasSubstr("| Ratio | - | - | 2 |")));
  EXPECT_THAT(scratch.read("out/gallery.html"),
              AllOf(HasSubstr("<img"), HasSubstr("Peak &lt;b&gt;")));
}

TEST(Verify, FailsOnAMissAndOnAFailedRun) {
  for (const std::string keys :
       {"set Formula = u\nset At most = 1.9",
        "set Command = run --set Equation/Source=log(0.5-t)\nset At most = 1e9"}) {
    const Outcome outcome =
        verify(Scratch(), expecting("Bad", keys) + expecting("Good", "set At most = 1e-12"));
    EXPECT_EQ(outcome.status, ExitStatus::other) << keys;
    EXPECT_THAT(outcome.out, AllOf(HasSubstr("MISS"), HasSubstr("1 of 2")));
  }
}

TEST(Verify, AMissingQuantitySpoilsNoOtherRow) {
  const Outcome outcome =
      verify(Scratch(), expecting("Bad", "set At most = 1\nset Member = errors/l3") +
                            expecting("Good", "set At most = 1e-12"));
  EXPECT_EQ(outcome.status, ExitStatus::other);
  EXPECT_THAT(outcome.out, HasSubstr("1 of 2"));
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("ramp.prm"), HasSubstr("did you mean")));
}

TEST(Verify, AFormulaSeesAllFieldsOfAFlow) {
  const Scratch scratch;
  const std::string uniform =
      "subsection Equation\nset Type = navier-stokes\nset Exact solution = 1; 2\nend\n"
      "subsection Mesh\nset Cells = 8\nset Mover = fixed\nend\n";
  const std::string keys = "set Formula = v - u + omega\nset At least = 0.999\nset At most = 1.001";
  const Outcome outcome = kinemesh(
      {"verify",
       scratch.write("flow.prm", uniform + expecting("Nodes", keys) +
                                     expecting("Cell", keys + "\nset In the cell at = 0.3, 0.3")),
       "--output", scratch / "out"});
  EXPECT_THAT(outcome.out, HasSubstr("2 of 2")) << outcome.err;
}

TEST(Verify, RefusesWhatItCannotTest) {
  const std::vector<std::pair<std::string, std::string>> faults = {
      {"set At mots = 1", "did you mean 'At most'"},
      {"set Member = steps", "needs a bound"},
      {"set At most = 1\nset At least = 2", "below At least"},

      {"set At most = 1\nset Command = run --cels 4", "did you mean '--cells'"},
      {"set At most = 1\nset Command = verify", "give run"}};
  for (const auto &[keys, cure] : faults) {
    const Outcome outcome = verify(Scratch(), expecting("Bad", keys));
    EXPECT_EQ(outcome.status, ExitStatus::bad_input) << keys;
    EXPECT_THAT(outcome.err, AllOf(HasSubstr("ramp.prm"), HasSubstr(cure)));
    EXPECT_THAT(kinemesh({"check", Scratch().write("ramp.prm", ramp + expecting("Bad", keys))}).err,
                HasSubstr(cure));
  }
  EXPECT_THAT(verify(Scratch(), "").err, HasSubstr("no expectation"));
}

TEST(Verify, AnIncludingCaseDoesNotInheritExpectations) {
  const Scratch scratch;
  scratch.write("base.prm", ramp + expecting("Old", "set At most = 1"));
  EXPECT_THAT(read_case_file(scratch.write("top.prm", "include base.prm\n" +
                                                          expecting("New", "set At most = 1")))
                  .expectations(),
              testing::ElementsAre("New"));
}

std::string page(const std::string &name) {
  return read_text_file(std::filesystem::path(KINEMESH_SOURCE_TREE) / "doc" / name, "page");
}

TEST(Verify, TheManualListsEveryExpectation) {
  const std::string table = page("verification.md") + page("validation.md");
  long count = 0;
  for (const auto &file : shipped_cases()) {
    const Settings settings = read_case_file(file);
    for (const std::string &name : settings.expectations()) {
      EXPECT_THAT(table, HasSubstr("| " + file.stem().string() + " | " + name + " |"));
      ++count;
    }
  }
  EXPECT_GT(count, 30);
}

TEST(Verify, TheManualsKeysAreThoseOfTheProgram) {
  EXPECT_EQ(page("keys.md"), kinemesh({"keys"}).out) << "renew it with: ./run keys > doc/keys.md";
}

} // namespace
} // namespace kinemesh::internal
