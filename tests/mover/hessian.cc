#include "support.h"

#include <kinemesh/mover/hessian.h>

namespace kinemesh::internal {
namespace {

TEST(Hessians, HasTheModuliOfAQuadraticsEigenvaluesOnAnyMesh) {
  std::mt19937 random(5);
  const Mesh mesh = random_mesh(Block(3, {6, 6, 6}), 1e-4, random);
  Array u = mesh.block.make_array();
  for (const Offset i : mesh.block.offsets(mesh.block.node_range()))
    u[i] = 2 * mesh.x[0][i] * mesh.x[1][i] - 1.5 * mesh.x[2][i] * mesh.x[2][i] + 7 * mesh.x[0][i];
  Array norm = u;
  TensorArray modulus;
  Hessian(mesh.block, {1, 1, 1}, 2).find(mesh, u, norm, modulus);
  for (const Offset i : mesh.block.offsets(mesh.block.node_range()))
    for (int k = 0; k < 3; ++k)
      for (int j = 0; j <= k; ++j)
        ASSERT_NEAR(modulus[packed(k, j)][i], j != k ? 0 : k == 2 ? 3 : 2, 0.01);
}

} // namespace
} // namespace kinemesh::internal
