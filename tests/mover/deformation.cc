#include "support.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

Mesh final_mesh(const Settings &settings) {
  return solve(settings).last_state.value().mesh;
}

TEST(Deformation, WallNodesSlideAndStayExactlyOnTheirWall) {
  const Settings settings = case_of(
      {"Domain/Lower corner=-0.3, 1.1", "Domain/Upper corner=2.9, 2.3", "Mesh/Cells=31x14",
       "Equation/Velocity=1; 0.2", "Equation/Exact solution=tanh(9*(x + y - 2.4 - 1.2*t))"});
  Simulation simulation(settings);
  const Mesh uniform = Mesh::uniform(simulation.mesh().block, simulation.equation().domain.box());
  run_to_end(simulation, [&] {
    ASSERT_GT(min_corner_jacobian(simulation.mesh()), 0);
    for (const Wall &wall : walls(2))
      for_each_index(uniform.block.wall_range(wall), [&](const Index &index) {
        const Offset i = uniform.block.offset(index);
        ASSERT_EQ(simulation.mesh().x[wall.direction][i], uniform.x[wall.direction][i]);
      });
  });
  const Offset on_wall = uniform.block.offset({8, 0});
  EXPECT_GT(std::abs(simulation.mesh().x[0][on_wall] - uniform.x[0][on_wall]), 0.1);
}

// For u = x^2 the density is 1 + 2 |u'| / mean |u'| = 1 + 4 x, so node xi belongs at x + 2 x^2 = 3
// xi.
TEST(Deformation, TheInitialMeshEquidistributesTheMonitor) {
  Simulation simulation(case_of({"Dimension=1", "Mesh/Cells=200", "Equation/Initial value=x^2",
                                 "Mesh/Monitor/Type=gradient", "Mesh/Monitor/Smoothing=0"}));
  simulation.start();
  for (int i = 0; i <= 200; ++i) {
    const double x = simulation.mesh().x[0][simulation.mesh().block.offset({i})];
    EXPECT_NEAR(x + 2 * x * x, 3.0 * i / 200, 1e-3);
  }
}

TEST(Deformation, PoissonSolversGiveTheSameMesh) {
  for (const std::string cells : {"20x24", "21"}) {
    const Keys keys = {"Mesh/Cells=" + cells, "Time/End=0.5"};
    for (const std::string mover : {"Mesh/Mover=deformation", "Mesh/Mover=deformation-classic"})
      for (const std::string solver : {"multigrid", "amg", "sor", "adi"})
        EXPECT_LT(
            largest_difference(
                final_mesh(shipped("whirlpool", keys + Keys{mover, "Mesh/Poisson solver=dct"})),
                final_mesh(
                    shipped("whirlpool", keys + Keys{mover, "Mesh/Poisson solver=" + solver}))),
            1e-7)
            << solver;
  }
}

TEST(Deformation, TheMeshDoesNotDependOnUnits) {
  const auto front = [](const std::string &scheme, double length, double time, double base,
                        double height) {
    Mesh mesh = final_mesh(case_of(
        {fmt::format(
             "Definitions=L = {}; T = {}; U0 = {}; U = {}; s = (x + y/2) / L - 0.4 - 0.3*t/T",
             length, time, base, height),
         "Domain/Upper corner=L, L/2", "Time/End=T", "Mesh/Cells=24x12",
         "Equation/Velocity=0.3*L/T; 0", "Equation/Diffusivity=1e-3*L^2/T",
         "Equation/Exact solution=U0 + U*tanh(s/0.05)", "Equation/Source=manufactured",
         "Scheme/Type=" + scheme}));
    for (Array &coordinate : mesh.x)
      for (double &x : coordinate)
        x /= length;
    return mesh;
  };
  for (const std::string scheme : {"fd", "fe"}) {
    const Mesh plain = front(scheme, 1, 1, 0, 1);
    EXPECT_LT(largest_difference(plain, front(scheme, 5e3, 1e5, 300, 2)), 1e-6) << scheme;
    EXPECT_LT(largest_difference(plain, front(scheme, 1e-7, 1e-9, 0, -1e-20)), 1e-6) << scheme;
  }
}

TEST(Deformation, ALongerRunRepeatsTheShorterOne) {
  const auto mesh_at_one = [](const std::string &end) {
    Simulation simulation(shipped("whirlpool-sharp", {"Mesh/Cells=24", "Time/End=" + end}));
    simulation.start();
    while (simulation.time() < 1)
      simulation.advance(1);
    return simulation.mesh();
  };
  EXPECT_EQ(largest_difference(mesh_at_one("1"), mesh_at_one("400")), 0);
}

TEST(Deformation, AFlatSolutionLeavesTheMeshUniform) {
  for (const std::string scheme : {"fd", "fe"}) {
    const Mesh mesh = final_mesh(
        case_of({"Mesh/Cells=12", "Equation/Velocity=y; -x", "Equation/Diffusivity=0.1",
                 "Equation/Initial value=300", "Equation/Source=1", "Scheme/Type=" + scheme}));
    EXPECT_LT(largest_difference(mesh, Mesh::uniform(mesh.block, {{}, {1, 1}})), 1e-3) << scheme;
  }
}

TEST(Deformation, EveryMonitorAndBothMoversHelpOnAFront) {
  const double fixed =
      solve(shipped("whirlpool-sharp", {"Mesh/Cells=40", "Time/End=0.5", "Mesh/Mover=fixed"}))
          .errors.value()
          .l2;
  const std::vector<Keys> variants = {
      {"Mesh/Monitor/Type=gradient"},
      {"Mesh/Monitor/Type=curvature"},
      {"Mesh/Monitor/Type=arclength"},
      {"Mesh/Monitor/Type=combined"},
      {"Mesh/Monitor/Level set=u", "Mesh/Monitor/Width=1"},
      {"Mesh/Monitor/Density=1 + hypot(u_x, u_y)"},
      {"Mesh/Mover=deformation-classic", "Mesh/Monitor/Smoothing=8"},
      {"Mesh/Mover=deformation-classic", "Mesh/Monitor/Smoothing=8",
       "Mesh/Classic/Poisson grid=moving"}};
  for (const Keys &keys : variants)
    EXPECT_LT(solve(shipped("whirlpool-sharp", keys + Keys{"Mesh/Cells=40", "Time/End=0.5"}))
                  .errors.value()
                  .l2,
              fixed / 1.5)
        << keys.back();
}

// Without the start-up iteration, the first step would find no earlier density and leave the mesh
// at rest.
TEST(Deformation, TheClassicMoverStartsWithTheRightVelocity) {
  Simulation simulation(
      case_of({"Dimension=1", "Mesh/Mover=deformation-classic", "Mesh/Monitor/Density=u",
               "Equation/Source=2*x", "Equation/Initial value=1", "Time/Step=1e-3"}));
  simulation.start();
  simulation.advance(1);
  // x + t x^2 = (1 + t) xi gives dx/dt = 1/4 in the middle.
  EXPECT_NEAR((simulation.mesh().x[0][simulation.mesh().block.offset({32})] - 0.5) / 1e-3, 0.25,
              0.01);
}

TEST(Deformation, SurvivesTheCornersOfARotatingSquare) {
  const auto runs =
      study(StudyKind::comparison,
            case_of({"Definitions=a = x*cos(t) + y*sin(t); b = y*cos(t) - x*sin(t)",
                     "Domain/Lower corner=-1", "Mesh/Cells=40", "Equation/Velocity=-y; x",
                     "Time/End=2", "Equation/Exact solution=abs(a - 0.45) < 0.2 && abs(b) < 0.2"}));
  EXPECT_GT(runs.at(1)[reported::gain].value(), 1.3);
  EXPECT_GT(runs.at(3)[reported::gain].value(), 1.3);
}

} // namespace
} // namespace kinemesh::internal
