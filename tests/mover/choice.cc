#include "support.h"

#include <kinemesh/mover/uniformity.h>

namespace kinemesh::internal {
namespace {

using testing::Gt;
using testing::Lt;

TEST(MoverChoices, TheDefaultTravelsWithAPeriodicWave) {
  const RunResult run =
      solve(case_of({"Dimension=1", "Equation/Velocity=1", "Boundary/Default=periodic",
                     "Time/End=2", "Equation/Exact solution=exp(10 * (cos(2*pi*(x - t)) - 1))"}));
  const Mesh &mesh = run.last_state.value().mesh;
  EXPECT_THAT(mesh.bounding_box().lower[0], AllOf(Gt(1), Lt(2.1)));
  EXPECT_LT(run.errors.value().l2, 2e-3);
}

TEST(MoverChoices, AutoSaysWhatItPicked) {
  const auto pick = [](const std::string &name, const Keys &keys) {
    const MoverChoice choice = solve(shipped(name, keys + Keys{"Mesh/Mover=auto"})).choice.value();
    return std::pair(choice.mover, choice.strength.value_or(0));
  };
  using Pick = std::pair<std::string, double>;
  EXPECT_EQ(pick("weiss", {"Mesh/Cells=12"}), Pick("error-minimising", 2));
  EXPECT_EQ(pick("poisson-layer", {"Mesh/Cells=12"}), Pick("error-minimising", 3));
  EXPECT_EQ(pick("weiss-refined", {"Mesh/Cells=12"}), Pick("deformation", 2));
  EXPECT_EQ(pick("weiss", {"Mesh/Cells=12", "Mesh/Monitor/Cap=5"}), Pick("deformation", 0));
  EXPECT_EQ(pick("porous-medium", {}), Pick("conservation", 0));
  EXPECT_EQ(pick("stefan-two-phase", {}), Pick("dynamic-adaptation", 0));
}

TEST(MoverChoices, AllAreComparedWhereTheyApply) {
  const auto runs =
      study(StudyKind::comparison, shipped("whirlpool-sharp", {"Mesh/Cells=40", "Time/End=1"}),
            {.schemes = option("fd"), .movers = option("all")});
  Keys names;
  for (const RunResult &run : runs) {
    if (run.mover == "hasty") // which another test has added
      continue;
    names.push_back(run.mover);
    if (run.mover != fixed_mover) {
      EXPECT_THAT(run[reported::equidistribution].value(),
                  AllOf(Gt(1), Lt(runs.front()[reported::equidistribution].value())));
    }
    EXPECT_GT(run[reported::alignment].value(), 1);
  }
  EXPECT_EQ(names,
            Keys({"fixed", "deformation", "error-minimising", "mmpde", "monge-ampere", "winslow"}));
  EXPECT_THAT(refusal([] { solve(shipped("weiss-refined", {"Mesh/Mover=mmpde"})); }),
              AllOf(HasSubstr("Mesh/Initial grid"), HasSubstr("deformation")));
}

} // namespace
} // namespace kinemesh::internal
