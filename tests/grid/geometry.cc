#include "support.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mapping/mapped_mesh.h>

namespace kinemesh::internal {
namespace {

class Geometry : public testing::TestWithParam<int> {
protected:
  const Block block{GetParam(), {7, 5, 6}};
  std::mt19937 random{4};
  const Mesh mesh = random_mesh(block, 0.2, random);

  static double linear(const Point &p) { return 1 + 2 * p[0] - 3 * p[1] + 5 * p[2]; }
};

INSTANTIATE_TEST_SUITE_P(Dimension, Geometry, testing::Values(1, 2, 3));

TEST_P(Geometry, CellsFillTheBox) {
  EXPECT_NEAR(total_volume(mesh), 1, 1e-14);
}

// Cell by cell, since a mapping that reused the Jacobian of the unmoved mesh would still sum to 1.
TEST_P(Geometry, MappedVolumesAreExactOnOneThread) {
  ASSERT_EQ(thread_count(), 1);
  const MappedMesh mapped(block, 1);
  std::vector<QuadratureGeometry> geometry;
  for (const Patch &patch : mapped.patches())
    geometry.push_back(patch.make_geometry(GetParam()));
  mapped.measure(mesh, geometry);
  Array expected = block.make_array();
  cell_volumes(mesh, block.cell_range(), expected);

  const Patch &cells = mapped.patches().front();
  const int points = cells.element.point_count();
  with_dimension(GetParam(), [&]<int dim>(Constant<dim>) {
    for (Offset slot = 0; slot < std::ssize(cells.cells); ++slot) {
      double volume = 0;
      for (int q = 0; q < points; ++q) {
        const Offset i = (slot / batch_size * points + q) * batch_size + slot % batch_size;
        volume += cells.element.weights[q] * make_frame<dim>([&](int a) {
                                               return view<dim>(geometry[0].tangent[a])[i];
                                             }).jacobian();
      }
      EXPECT_NEAR(volume, expected[block.offset(cells.cells[slot])], 1e-15);
    }
  });
}

TEST_P(Geometry, GradientIsExactForLinearFunctions) {
  Array u = block.make_array();
  for_each_index(block.node_range(),
                 [&](const Index &i) { u[block.offset(i)] = linear(mesh.node(block.offset(i))); });
  VectorArray gradient = block.make_vector_array();
  node_gradient(mesh, u, gradient);
  const Point expected = {2, -3, 5};
  for (int d = 0; d < GetParam(); ++d)
    EXPECT_LT(largest_difference(block, gradient[d], Array(u.size(), expected[d])), 1e-12);
}

TEST_P(Geometry, FieldsHoldPolynomialsOfTheirDegreeAtAnyPoint) {
  const auto quadratic = [](const Point &p) { return linear(p) * linear(p); };
  Field field("u", 2, block.subdivided(2));
  Mesh support(field.support);
  place_support_points(mesh, support);
  for (Offset i = 0; i < field.support.size(); ++i)
    field.values[i] = quadratic(support.node(i));

  Locator locator(mesh);
  std::uniform_real_distribution<double> uniform(-0.2, 1.2);
  for (int trial = 0; trial < 2000; ++trial) {
    Point point{};
    for (int d = 0; d < GetParam(); ++d)
      point[d] = std::clamp(uniform(random), 0.0, 1.0); // many lie on walls and corners
    ASSERT_NEAR(field.value(locator.find(point).value()), quadratic(point), 1e-11);
  }
  EXPECT_FALSE(locator.find({1.001}));
}

TEST_P(Geometry, AFoldIsFoundThoughAllVolumesArePositive) {
  if (GetParam() == 1)
    GTEST_SKIP() << "an interval has no corners of its own";
  Mesh bent = Mesh::uniform(block, {{}, {7, 5, 6}});
  EXPECT_NEAR(min_corner_jacobian(bent), 1, 1e-14);
  EXPECT_NEAR(min_convexity(bent), 1, 1e-14);
  EXPECT_NEAR(min_angle(bent), 90, 1e-6);

  const Offset node = block.offset({2, 2, GetParam() == 3 ? 2 : 0});
  bent.x[0][node] = bent.x[1][node] = 2.6; // beyond the diagonal of the cell ahead
  Array volumes = block.make_array();
  cell_volumes(bent, block.cell_range(), volumes);
  EXPECT_GT(minimum(block, block.cell_range(), entries(volumes)), 0);
  EXPECT_NEAR(min_corner_jacobian(bent), -0.2, 1e-14);
  EXPECT_LT(min_convexity(bent), 0);
  EXPECT_EQ(block.index(worst_cell(bent))[0], 2);
}

TEST_P(Geometry, ShearShowsInTheAngle) {
  Mesh sheared = Mesh::uniform(block, {{}, {1, 1, 1}});
  if (GetParam() > 1)
    std::transform(sheared.x[0].begin(), sheared.x[0].end(), sheared.x[1].begin(),
                   sheared.x[0].begin(), std::minus());
  EXPECT_NEAR(min_angle(sheared), GetParam() > 1 ? 45 : 90, 1e-6);
}

} // namespace
} // namespace kinemesh::internal
