#include "launch.h"
#include "systems.h"

namespace kinemesh::internal {
namespace {

// The first field rests, so only the second can show that the mesh is too coarse.
TEST(SystemStudies, JudgeAndShowEveryField) {
  const Keys keys = Keys{"Dimension=1",   "Equation/Fields=a, b", "Boundary/Default=periodic",
                         "Mesh/Cells=12", "Mesh/Mover=fixed",     "Time/End=3"} +
                    field("a", {"Initial value=sin(2*pi*x)"}) +
                    field("b", {"Initial value=sin(4*pi*x)", "Velocity=1"});
  for (const RunResult &run : study(StudyKind::comparison, case_of(keys)))
    EXPECT_TRUE(run.warnings.has(Doubt::schemes_disagree));

  const Scratch scratch;
  ASSERT_EQ(kinemesh({"run", "sod", "--cells", "16", "--output", scratch / "out"}).status,
            ExitStatus::done);
  EXPECT_THAT(scratch.read("out/report.html"),
              AllOf(HasSubstr("<option>rho</option><option>u</option><option>p</option>"),
                    HasSubstr("data-field=\"p\"")));
}

// Ahead of the shock the gas is at rest, so its density wave must not change at all.
TEST(SystemStudies, NodesThatFollowAShockLeaveTheWaveAheadOfItAlone) {
  const RunResult run = solve(shipped(
      "shu-osher",
      {"Time/End=1",
       "Output/Quantities=height = integral((x > 0) * (x < 4*pi/5) * rho * sin(5*x)) / (2*pi/5)"}));
  EXPECT_THAT(user_value(run, "height"), AllOf(testing::Gt(0.15), testing::Lt(0.201)));
}

} // namespace
} // namespace kinemesh::internal
