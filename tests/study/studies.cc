#include "support.h"

#include <kinemesh/study/analysis.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

// The linear interpolant of x^2 is off by s (1 - s) h^2 in each cell.
TEST(Studies, NormsAreThoseOfTheInterpolant) {
  const Norms errors = solve(case_of({"Domain/Upper corner=2, 7", "Mesh/Cells=4",
                                      "Mesh/Mover=fixed", "Equation/Exact solution=x^2"}))
                           .errors.value();
  EXPECT_NEAR(errors.l1, 0.25 / 6, 1e-14);
  EXPECT_NEAR(errors.l2, 0.25 / std::sqrt(30), 1e-14);
  EXPECT_NEAR(errors.max, 0.25 / 4, 1e-14);
}

TEST(Studies, OrdersComeFromTheTrueRatioOfSizes) {
  const Settings settings = case_of({"Mesh/Mover=fixed", "Equation/Exact solution=x^2"});
  EXPECT_NEAR(observed_order(settings, "11,7"), 2, 1e-10);
  const auto error = [](double h) { return std::pow(h, 2.5); };
  EXPECT_NEAR(
      richardson_order({0.7, 0.25, 0.1}, (error(0.7) - error(0.25)) / (error(0.25) - error(0.1)))
          .value(),
      2.5, 1e-9);
  EXPECT_FALSE(richardson_order({0.4, 0.2, 0.1}, 0.5));
}

TEST(Studies, ExtrapolationEstimatesTheTrueErrors) {
  const Keys heat = {
      "Equation/Diffusivity=1",      "Time/End=0.05",   "Time/Step=1e-3", "Time/Method=imex",
      "Boundary/Default=neumann: 0", "Mesh/Mover=fixed"};
  const Variations meshes{.cells = option("8,16,32,64")};
  const auto known = study(
      StudyKind::convergence,
      case_of(heat + Keys{"Equation/Exact solution=exp(-2*pi^2*t)*cos(pi*x)*cos(pi*y)"}), meshes);
  const auto guessed =
      study(StudyKind::convergence,
            case_of(heat + Keys{"Equation/Initial value=cos(pi*x)*cos(pi*y)"}), meshes);
  for (std::size_t k = 0; k < known.size(); ++k) {
    EXPECT_FALSE(guessed[k].errors);
    EXPECT_NEAR(guessed[k].estimated_errors.value().l2 / known[k].errors.value().l2, 1, 0.5)
        << known[k].directory;
  }
  EXPECT_NEAR(guessed.back().orders.value().l2, 2, 0.1);
  EXPECT_LT(guessed[3].difference.value().l2, guessed[0].difference.value().l2 / 20);
}

TEST(Studies, ASharedMeshIsTheVerySame) {
  const auto runs =
      study(StudyKind::comparison, shipped("whirlpool-sharp", {"Mesh/Cells=24", "Time/End=1"}),
            {.shared_mesh = true});
  const RunResult &fd = runs.at(1);
  const RunResult &fe = runs.at(3);
  ASSERT_EQ(fd.directory, "fd-deformation-24x24");
  ASSERT_EQ(fe.directory, "fe-deformation-24x24");
  EXPECT_EQ(fd[reported::steps].value(), fe[reported::steps].value());
  EXPECT_EQ(largest_difference(fd.last_state.value().mesh, fe.last_state.value().mesh), 0);
  EXPECT_LT(fd[reported::min_jacobian].value(), 0.5);
  EXPECT_GT(fd.difference.value().l2, 0);
  EXPECT_LE(fd.difference.value().l2, fd.errors.value().l2 + fe.errors.value().l2);
}

TEST(Studies, RunsThatDifferInDegreeOrStepGetASuffix) {
  std::vector<std::string> names;
  const Plan plan =
      make_plan(StudyKind::comparison, case_of({"Mesh/Mover=fixed", "Mesh/Cells=14x5"}),
                {.degrees = option("1,2"), .steps = option("0.5,auto")});
  for (const auto &group : plan.groups)
    names.push_back(group.front().directory);
  EXPECT_THAT(names, testing::ElementsAre(
                         "fd-fixed-14x5-step0.5", "fd-fixed-14x5-stepauto",
                         "fe-fixed-14x5-degree1-step0.5", "fe-fixed-14x5-degree1-stepauto",
                         "fe-fixed-14x5-degree2-step0.5", "fe-fixed-14x5-degree2-stepauto"));
}

TEST(Studies, TextStaysTextInEveryFormat) {
  const Table table{{{"a_b"}, {"n", Table::Style::scientific}},
                    {{std::string("<i>\"&,"), 0.00125}}};
  EXPECT_EQ(table.csv(), "a_b,n\n\"<i>\"\"&,\",0.00125\n");
  EXPECT_THAT(table.html(), HasSubstr("&lt;i&gt;&quot;&amp;,"));
  EXPECT_THAT(table.latex(),
              AllOf(HasSubstr("a\\_b"), HasSubstr("\\&"), HasSubstr("$1.25 \\times 10^{-3}$")));
}

} // namespace
} // namespace kinemesh::internal
