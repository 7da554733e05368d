// Runs on the meshes of Gmsh files.

#include "launch.h"

#include <kinemesh/equation/geometry.h>

namespace kinemesh::internal {
namespace {

double order_over(const Settings &settings, const std::string &refinements) {
  return study(StudyKind::convergence, settings,
               {.movers = settings.text("Mesh/Mover"), .refinements = option(refinements)})
      .back()
      .orders.value()
      .l2;
}

TEST(Geometries, ACornerCostsTheOrderThatTheoryPredicts) {
  EXPECT_NEAR(order_over(shipped("l-shape", {"Mesh/Mover=fixed"}), "1,2"), 4.0 / 3, 0.07);
}

TEST(Geometries, MovingGainsOnAThinLayerInTheL) {
  const auto runs = study(StudyKind::comparison, shipped("l-shape-layer"));
  ASSERT_EQ(runs.size(), 2);
  EXPECT_EQ(runs.back().scheme, "dealii");
  EXPECT_EQ(runs.back()[reported::unknowns], runs.front()[reported::unknowns]);
  EXPECT_GT(runs.back()[reported::gain].value(), 3);
}

TEST(Geometries, CellsTakeTheSizesThatADensityAsksFor) {
  const Settings settings =
      shipped("l-shape", {"Time/End=1", "Mesh/Refinements=1",
                          "Mesh/Monitor/Density=1 + 4*exp(-20*(x + 0.3)^2 - 20*(y - 0.3)^2)"});
  EXPECT_LT(study(StudyKind::mesh, settings).front()[reported::rms_size_error].value(), 0.04);
}

// The potential of the flow has du/dn = 0 on the circle only, and log r is zero only there.
TEST(Geometries, TheCylinderKeepsTheElementsOrder) {
  const Keys laplace = {"Equation/Velocity=0; 0", "Equation/Diffusivity=1"};
  const Keys potential =
      laplace + Keys{"Equation/Exact solution=phi", "Boundary/cylinder=neumann: 0"};
  const Keys source =
      laplace + Keys{"Equation/Exact solution=log(r2)", "Boundary/cylinder=dirichlet: 0"};
  const Keys sliding = {"Mesh/Monitor/Density=1 + exp(-(x - 1)^2 - (y - 1)^2)"};
  for (const int degree : {1, 2, 3})
    for (const Keys &keys : {potential + Keys{"Mesh/Mover=fixed"}, source + sliding})
      EXPECT_NEAR(
          order_over(shipped("cylinder", keys + Keys{"Scheme/Degree=" + std::to_string(degree)}),
                     "0,1"),
          degree + 1, 0.35)
          << keys.back();
}

TEST(Geometries, AShapeLetsAnEllipseKeepTheOrder) {
  const Keys keys = {test_mesh("ellipse.msh"),
                     "Mesh/Mover=fixed",
                     "Scheme/Degree=2",
                     "Time/End=steady",
                     "Equation/Diffusivity=1",
                     "Equation/Source=manufactured",
                     "Equation/Exact solution=(1 - (x/1.5)^2 - y^2)*exp(x)",
                     "Equation/Initial value=0",
                     "Boundary/Default=dirichlet: 0"};
  EXPECT_LT(order_over(case_of(keys), "0,1"), 0.5) << "refining a polygon leaves it one";
  EXPECT_GT(order_over(case_of(keys + Keys{"Domain/Wall shapes=Id 1: (x/1.5)^2 + y^2 - 1"}), "1,2"),
            2.8);
}

TEST(Geometries, WallNodesSlideAndCornersStayWhileAFrontPasses) {
  Simulation simulation(shipped("cylinder", {"Scheme/Type=dealii", "Mesh/Refinements=0",
                                             "Equation/Velocity=1; 0", "Equation/Diffusivity=0",
                                             "Equation/Exact solution=tanh(4*(x + 0.3*y + 3 - t))",
                                             "Equation/Initial value=tanh(4*(x + 0.3*y + 3))",
                                             "Boundary/cylinder=exact", "Time/End=6"}));
  const Mesh &rest = simulation.equation().domain.geometry()->rest();
  double slide = 0;
  run_to_end(simulation, [&] {
    ASSERT_GT(simulation.min_jacobian(), 0);
    for (int node = 0; node < rest.block.size(); ++node) {
      const Point from = rest.node(node);
      const Point to = simulation.mesh().node(node);
      if (distance(from, {}) < 1 + 1e-9) {
        ASSERT_NEAR(distance(to, {}), 1, 1e-12);
        slide = std::max(slide, distance(from, to));
      }
      ASSERT_TRUE((from[0] != -4 && from[0] != 5) || to[0] == from[0]);
      ASSERT_TRUE(std::abs(from[1]) != 3 || to[1] == from[1]);
    }
  });
  EXPECT_GT(slide, 0.2);
}

// The front drives the nodes past holes with only twelve faces.
TEST(Geometries, CoarseHolesKeepTheirAreaAndTheirCurvedCells) {
  const double holes = std::numbers::pi * (0.25 * 0.25 + 0.2 * 0.2);
  const Keys front = {test_mesh("two-holes.msh"), "Equation/Flux=u^2/2; u^2/2",
                      "Equation/Diffusivity=0.02",
                      "Equation/Exact solution=(1 - tanh((x + y + 1 - t)/0.08))/2", "Time/End=1"};
  for (const char *key : {"Scheme/Degree=2", "Mesh/Refinement/Levels=1"}) {
    const auto runs = study(StudyKind::comparison, case_of(front + Keys{key}));
    ASSERT_FALSE(runs.back().failure) << key;
    EXPECT_GT(runs.back()[reported::gain].value(), 1.4) << key;
    EXPECT_NEAR(total_volume(runs.back().last_state.value().mesh),
                total_volume(runs.front().last_state.value().mesh), 0.05 * holes);
  }
}

TEST(Geometries, QuadraticElementsFindTheSteadyLayer) {
  EXPECT_LT(solve(shipped("cylinder", {"Scheme/Degree=2", "Mesh/Mover=fixed"})).errors.value().l2,
            1e-2);
}

TEST(Geometries, ACurveWithoutAShapeIsWarnedOf) {
  const Scratch scratch;
  const Keys command =
      Keys{"run",          scratch.write("a.prm", "set Title = a"), "--mover", "fixed", "--output",
           scratch / "out"} +
      set({test_mesh("ellipse.msh"), "Output/Formats=none"});
  EXPECT_THAT(kinemesh(command).err, AllOf(HasSubstr("warning"), HasSubstr("Domain/Wall shapes")));
  EXPECT_THAT(kinemesh(command + set({"Domain/Wall shapes=Id 1: (x/1.5)^2 + y^2 - 1"})).err,
              Not(HasSubstr("warning")));
}

TEST(Geometries, AConstantStaysConstantAroundAHoleInSpace) {
  const RunResult run = solve(
      case_of({"Dimension=3", test_mesh("pierced-block.msh"), "Equation/Velocity=1; y; z*t",
               "Equation/Diffusivity=0.1", "Equation/Exact solution=1", "Boundary/hole=neumann: 0",
               "Mesh/Monitor/Density=1 + 2*exp(-4*(x - t)^2 - 4*z^2)", "Time/End=0.3"}));
  EXPECT_LT(run.errors.value().max, 1e-10);
  EXPECT_LT(run[reported::rms_size_error].value(), 0.15);
}

TEST(Geometries, MassIsConservedInAClosedL) {
  const RunResult run =
      solve(shipped("l-shape", {"Mesh/Refinements=1", "Time/End=0.05", "Boundary/notch=neumann: 0",
                                "Boundary/outer=neumann: 0",
                                "Equation/Initial value=exp(-20*(x + 0.3)^2 - 20*y^2)"}));
  ASSERT_NEAR(masses(run).front(), std::numbers::pi / 20, 0.01);
  EXPECT_NEAR(masses(run).back(), masses(run).front(), 1e-8);
}

TEST(Geometries, WallsGoByNumberOrByName) {
  const Keys keys = {"Mesh/Mover=fixed",
                     "Time/End=steady",
                     "Equation/Diffusivity=1",
                     "Dimension=3",
                     test_mesh("pierced-block.msh"),
                     "Boundary/Default=dirichlet: 0"};
  const auto mass = [&](const std::string &wall) {
    return masses(solve(case_of(keys + Keys{"Boundary/" + wall + "=dirichlet: 1"}))).back();
  };
  EXPECT_GT(mass("hole"), 0.01);
  EXPECT_EQ(mass("Id 7"), mass("hole"));
  EXPECT_THAT(refusal([&] { mass("hoel"); }),
              AllOf(HasSubstr("no wall 'hoel'"), HasSubstr("hole")));
  EXPECT_THAT(refusal([&] { mass("X min"); }), HasSubstr("hole"));
}

TEST(Geometries, WhatNeedsABoxIsRefusedByName) {
  for (const auto &[key, words] : std::map<std::string, std::string>{
           {"Scheme/Type=fd", "use dealii"},
           {"Scheme/Type=fe", "use dealii"},
           {"Mesh/Mover=deformation-classic", "deformation"},
           {"Mesh/Cells=8", "Mesh/Refinements"},
           {"Domain/Map=x; 2*y", "this is for a box"},
           {"Dimension=3", "set Dimension = 2"},
           {"Domain/Wall shapes=notch: x - 1", "must be zero there"}})
    EXPECT_THAT(refusal([&, key = key] { solve(shipped("l-shape", {key})); }), HasSubstr(words))
        << key;
}

} // namespace
} // namespace kinemesh::internal
