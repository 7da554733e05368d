#include "systems.h"

namespace kinemesh::internal {
namespace {

TEST(ParabolicSystems, HaveTheOrderOfTheirDegreeUnderDealII) {
  const Keys moving = {"Scheme/Type=dealii", "Mesh/Mover=prescribed"};
  EXPECT_NEAR(
      observed_order(case_of(crossed() + moving + Keys{wobble(2), "Scheme/Degree=2"}), "6,12"), 3,
      0.3);
  EXPECT_NEAR(
      observed_order(case_of(elliptic() + moving + Keys{wobble(1), "Scheme/Degree=3"}), "8,16"), 4,
      0.3);
  const Keys periodic = Keys{"Equation/Fields=a, b", "Boundary/Default=periodic", "Time/End=0.1",
                             "Scheme/Type=dealii"} +
                        exact("a", "2 + sin(2*pi*(x - t)) * cos(2*pi*y)") +
                        field("a", {"Diffusivity=b / 1e21", "Velocity=1; 0"}) +
                        exact("b", "1e20 * (2 + cos(2*pi*(x - y) + t))") +
                        field("b", {"Diffusivity=0.05 * a"});
  EXPECT_NEAR(observed_order(case_of(periodic), "8,16"), 2, 0.2);
}

TEST(ParabolicSystems, KeepTheirMassAndFindTheFlameUnderDealII) {
  const RunResult cells =
      solve(shipped(test_case("chemotaxis"),
                    {"Scheme/Type=dealii", "Mesh/Cells=10", "Mesh/Mover=prescribed", wobble(2)}));
  EXPECT_NEAR(masses(cells).back() / masses(cells).front(), 1, 1e-9);
  const RunResult flame =
      solve(shipped("dwyer-sanders", {"Scheme/Type=dealii", "Scheme/Degree=2", "Mesh/Cells=40"}));
  EXPECT_NEAR(user_value(flame, "speed"), 142.06, 0.7);
  EXPECT_THAT(refusal([] {
                solve(case_of(Keys{"Dimension=1", "Equation/Fields=a, b", "Scheme/Type=dealii"} +
                              field("a", {"Flux=b"}) + field("b", {"Diffusivity=1"})));
              }),
              HasSubstr("a is carried without diffusion"));
}

} // namespace
} // namespace kinemesh::internal
