#include "support.h"

#include <kinemesh/grid/loops.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

class CurvedDomains : public testing::TestWithParam<const char *> {
protected:
  static Keys scheme() { return {std::string("Scheme/Type=") + GetParam()}; }
};

INSTANTIATE_TEST_SUITE_P(Schemes, CurvedDomains, testing::Values("fd", "fe"));

TEST_P(CurvedDomains, BoundaryNodesSlideOnTheCurve) {
  const auto runs =
      study(StudyKind::comparison, shipped("annulus-front"), {.schemes = option(GetParam())});
  EXPECT_GT(runs.back()[reported::gain].value(), 10);
  const Mesh &mesh = runs.back().last_state.value().mesh;
  for (const Side side : {Side::lower, Side::upper})
    for_each_index(mesh.block.wall_range({0, side}), [&](const Index &i) {
      ASSERT_NEAR(distance(mesh.node(mesh.block.offset(i)), {}), side == Side::lower ? 1 : 2,
                  1e-15);
    });
  const Point middle = mesh.node(mesh.block.offset({0, 32}));
  EXPECT_GT(std::atan2(middle[1], middle[0]), M_PI / 4 + 0.1);
}

TEST_P(CurvedDomains, AConstantStaysConstantOverABump) {
  const Keys keys = {"Domain/Map=x; y + 0.2*(1 - y)*sin(pi*x)^2",
                     "Mesh/Cells=12",
                     "Mesh/Mover=prescribed",
                     wobble(2),
                     "Equation/Flux=u^2; u",
                     "Equation/Diffusivity=0.01",
                     "Equation/Exact solution=1",
                     "Boundary/Y min=neumann: 0"};
  EXPECT_LT(solve(case_of(scheme() + keys)).errors.value().max, 1e-12);
}

// On the outer arc du/dn = du/dr = 2 r sin(angle + t).
TEST_P(CurvedDomains, SecondOrderWithNeumannDataOnTheArc) {
  const Keys keys = {"Equation/Diffusivity=0.3",
                     "Equation/Source=manufactured",
                     "Equation/Exact solution=r^2*sin(angle + t)",
                     "Boundary/Default=exact",
                     "Boundary/X max=neumann: 4*sin(angle + t)",
                     "Time/End=0.3",
                     "Mesh/Mover=prescribed",
                     "Mesh/Positions=x + 0.05*sin(pi*x)*cos(y + t); y + 0.1*sin(2*y)*sin(x + 3*t)"};
  EXPECT_GE(observed_order(shipped("annulus-front", scheme() + keys), "20,32"), 1.9);
}

} // namespace
} // namespace kinemesh::internal
