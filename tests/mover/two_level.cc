#include "support.h"

#include <kinemesh/grid/level_transfer.h>
#include <kinemesh/grid/quality.h>

namespace kinemesh::internal {
namespace {

TEST(TwoLevel, TransfersKeepAUniformMeshUniform) {
  const Box box{{-0.3, 1, 2}, {0.4, 3, 7}};
  for (int dimension = 1; dimension <= 3; ++dimension) {
    const Mesh fine = Mesh::uniform(Block(dimension, {16, 19, 23}), box);
    const Mesh coarse = Mesh::uniform(Block(dimension, {8, 10, 21}), box);
    for (const auto &[from, to] : {std::pair(&fine, &coarse), std::pair(&coarse, &fine)}) {
      Mesh result(to->block);
      LevelTransfer(from->block, to->block).apply(*from, result);
      EXPECT_LT(largest_difference(result, *to), 1e-14);
    }
  }
}

TEST(TwoLevel, RefiningARandomMeshKeepsItsWallsAndFoldsNothing) {
  std::mt19937 random(3);
  std::uniform_int_distribution<int> count(9, 16);
  for (int trial = 0; trial < 30; ++trial) {
    const Block coarse(1 + trial % 3, {8, 8, 8});
    const Block block(coarse.dimension(), {count(random), count(random), count(random)});
    Mesh fine(block);
    LevelTransfer(coarse, block).apply(random_mesh(coarse, 0.15, random), fine);
    EXPECT_GT(min_corner_jacobian(fine), 0);
    for (const Wall &wall : walls(block.dimension()))
      for (const Offset i : block.offsets(block.wall_range(wall)))
        ASSERT_EQ(fine.x[wall.direction][i], wall.side == Side::upper ? 1 : 0);
  }
}

TEST(TwoLevel, AnOddCountDoesAsWellAsItsNeighbour) {
  const auto run = [](const std::string &cells) {
    return solve(shipped("whirlpool-sharp", {"Mesh/Cells=" + cells, "Time/End=1"}));
  };
  const RunResult odd = run("127");
  const RunResult even = run("128");
  EXPECT_NEAR(odd.errors.value().l2 / even.errors.value().l2, 1, 0.05);
  EXPECT_NEAR(odd[reported::steps].value() / even[reported::steps].value(), 1, 0.05);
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
