#include "support.h"

#include <kinemesh/grid/coarsening.h>
#include <kinemesh/grid/quality.h>

namespace kinemesh::internal {
namespace {

TEST(TwoLevel, RefiningKeepsAUniformMeshUniform) {
  const Box box{{-0.3, 1, 2}, {0.4, 3, 7}};
  for (int dimension = 1; dimension <= 3; ++dimension) {
    const Block block(dimension, {16, 18, 20});
    Mesh fine(block);
    refine(Mesh::uniform(halved(block).value(), box), fine);
    EXPECT_LT(largest_difference(fine, Mesh::uniform(block, box)), 1e-14);
  }
}

TEST(TwoLevel, RefiningARandomMeshKeepsItsWallsAndFoldsNothing) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 30; ++trial) {
    const Block block(1 + trial % 3, {16, 16, 16});
    Mesh fine(block);
    refine(random_mesh(halved(block).value(), 0.15, random), fine);
    EXPECT_GT(min_corner_jacobian(fine), 0);
    for (const Wall &wall : walls(block.dimension()))
      for (const Offset i : block.offsets(block.wall_range(wall)))
        ASSERT_EQ(fine.x[wall.direction][i], wall.side == Side::upper ? 1 : 0);
  }
}

TEST(TwoLevel, ACoarserMeshLosesLittle) {
  for (const std::string scheme : {"Scheme/Type=fd", "Scheme/Type=fe"}) {
    const Keys keys = {scheme, "Mesh/Cells=64", "Time/End=0.5"};
    const double own = solve(shipped("burgers-front", keys)).errors.value().l2;
    const double interpolated =
        solve(shipped("burgers-front", keys + Keys{"Mesh/Steering cells=32"})).errors.value().l2;
    EXPECT_NE(interpolated, own);
    EXPECT_LT(interpolated, 1.5 * own) << scheme;
  }
}

// Feedback that is too strong makes the nodes jitter, and then any rounding error decides the mesh.
TEST(TwoLevel, TheMeshDependsSmoothlyOnTheInput) {
  for (const std::string name : {"whirlpool-sharp", "annulus-front", "burgers-front"}) {
    const auto mesh = [&](const std::string &strength) {
      return solve(shipped(name, {"Mesh/Cells=32", "Mesh/Monitor/Strength=" + strength}))
          .last_state.value()
          .mesh;
    };
    EXPECT_LT(largest_difference(mesh("2"), mesh("2 + 1e-8")), 1e-6) << name;
  }
}

} // namespace
} // namespace kinemesh::internal
