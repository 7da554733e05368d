#include "launch.h"

#include <boost/program_options/parsers.hpp>
#include <nlohmann/json.hpp>

namespace kinemesh::internal {
namespace {

TEST(Discretisations, FamiliesChooseByEquationAndMover) {
  const std::vector<std::array<std::string, 4>> choices = {
      {"whirlpool", "deformation", "fd-advective", "fe-supg"},
      {"burgers-front", "deformation", "fd-conservative", "fe-supg"},
      {"burgers-sine", "fixed", "fd-conservative", "fe-supg"},
      {"burgers-sine", "dynamic-adaptation", "fd-adaptive", "fe-adaptive"},
      {"wall-layers", "dynamic-adaptation", "fd-cells", "fe-supg"},
      {"stefan-corner", "dynamic-adaptation", "fd-cells", "fe-supg"},
      {"crank-gupta", "conservation", "fd-lagrangian", "fe-lagrangian"},
      {"cavity", "deformation", "fd-flow", "fe-flow"}};
  for (const auto &[name, mover, differences, elements] : choices)
    for (const std::string &expected : {differences, elements})
      for (const std::string &scheme : {expected.substr(0, 2), expected})
        EXPECT_EQ(validate(shipped(name, {"Mesh/Mover=" + mover, "Scheme/Type=" + scheme})).name,
                  expected)
            << name;
}

TEST(Discretisations, OneThatDoesNotServeIsRefusedByName) {
  const std::vector<std::array<std::string, 4>> refused = {
      {"burgers-front", "fixed", "fd-advective", "use fd-conservative"},
      {"whirlpool", "fixed", "fd-cells", "without velocity"},
      {"whirlpool", "fixed", "fe-adaptive", "on an interval"},
      {"whirlpool", "fixed", "fe-flow", "use fe-supg"},
      {"cavity", "fixed", "fd-conservative", "does not serve a flow"},
      {"burgers-sine", "deformation", "fd-adaptive", "under the mover deformation"},
      {"burgers-sine", "fixed", "fd-lagrangian", "use fd-conservative"},
      {"stefan-corner", "dynamic-adaptation", "fd-conservative", "use fd-cells"}};
  for (const auto &row : refused)
    EXPECT_THAT(refusal([&] {
                  validate(shipped(row[0], {"Mesh/Mover=" + row[1], "Scheme/Type=" + row[2]}));
                }),
                HasSubstr(row[3]));
}

TEST(Discretisations, TheAdaptiveOnesConvergeOnAMeshAtRest) {
  const Keys keys = {"Dimension=1",
                     "Time/Step=0.005",
                     "Mesh/Mover=fixed",
                     "Equation/Flux=u^2/2",
                     "Equation/Diffusivity=0.2",
                     "Equation/Source=manufactured",
                     "Equation/Exact solution=sin(3*x - t)"};
  EXPECT_NEAR(observed_order(case_of(keys + Keys{"Scheme/Type=fd-adaptive"}), "16,32"), 2, 0.1);
  EXPECT_NEAR(
      observed_order(case_of(keys + Keys{"Scheme/Type=fe-adaptive", "Scheme/Degree=2"}), "16,32"),
      3, 0.2);
}

TEST(Discretisations, AGainBetweenTwoComesWithTheCommandForOne) {
  const Scratch scratch;
  const Outcome mixed =
      kinemesh({"compare", "burgers-sine", "--scheme", "fd", "--output", scratch / "it's mixed"});
  EXPECT_THAT(mixed.out, HasSubstr("sets fd-adaptive against fd-conservative"));
  EXPECT_THAT(scratch.read("it's mixed/report.html"),
              AllOf(HasSubstr(">fd-adaptive<"), HasSubstr("Like with like")));
  EXPECT_EQ(runs_in(scratch, "it's mixed").at(0).at("discretisation"), "fd-conservative");

  const std::string lead = "Like with like: kinemesh ";
  const std::size_t begin = mixed.out.find(lead) + lead.size();
  const Keys command = boost::program_options::split_unix(
      mixed.out.substr(begin, mixed.out.find('\n', begin) - begin));
  const Outcome alike = kinemesh(command + Keys{"--output", scratch / "alike"});
  ASSERT_EQ(alike.status, ExitStatus::done) << alike.err;
  EXPECT_THAT(alike.out, AllOf(HasSubstr("gain:"), Not(HasSubstr("Like with like"))));
  const nlohmann::json runs = runs_in(scratch, "alike");
  EXPECT_EQ(runs.at(0).at("discretisation"), "fd-adaptive");
  EXPECT_EQ(runs.at(1).at("errors"), runs_in(scratch, "it's mixed").at(1).at("errors"));
}

} // namespace
} // namespace kinemesh::internal
