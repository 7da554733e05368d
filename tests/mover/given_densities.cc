#include "support.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

RunResult mesh_of(const Settings &settings) {
  return study(StudyKind::mesh, settings).front();
}

/// Measured apart from the library: the spread of area * density over the cells, by the shoelace
/// formula.
double spread(const Mesh &mesh, const std::function<double(double, double)> &density) {
  Interval products;
  for_each_index(mesh.block.cell_range(), [&](const Index &cell) {
    const auto corner = [&](int i, int j) {
      return mesh.node(mesh.block.offset({cell[0] + i, cell[1] + j}));
    };
    const Point a = corner(0, 0);
    const Point b = corner(1, 0);
    const Point c = corner(1, 1);
    const Point d = corner(0, 1);
    products.include(((c[0] - a[0]) * (d[1] - b[1]) - (d[0] - b[0]) * (c[1] - a[1])) *
                     density((a[0] + b[0] + c[0] + d[0]) / 4, (a[1] + b[1] + c[1] + d[1]) / 4));
  });
  return products.upper / products.lower - 1;
}

TEST(GivenDensities, TheRingIsMetToSecondOrder) {
  const RunResult fine = mesh_of(shipped("ring"));
  EXPECT_LE(fine[reported::max_size_error].value(), 1e-3);
  EXPECT_GE(fine[reported::min_angle].value(), 40);
  EXPECT_GE(mesh_of(shipped("ring", {"Mesh/Cells=64"}))[reported::max_size_error].value() /
                fine[reported::max_size_error].value(),
            3.8);
  EXPECT_LE(spread(fine.last_state.value().mesh,
                   [](double x, double y) {
                     return 1 + 5 / std::pow(std::cosh(40 * (std::pow(x - 0.5, 2) +
                                                             std::pow(y - 0.5, 2) - 0.0625)),
                                             2);
                   }),
            1e-3);
}

TEST(GivenDensities, ThePublishedStaticMethodIsOfSecondOrder) {
  for (const std::string grid : {"background", "moving"}) {
    const Keys keys = {"Mesh/Mover=deformation-classic", "Mesh/Classic/Poisson grid=" + grid};
    const double coarse =
        mesh_of(shipped("ring", keys + Keys{"Mesh/Cells=32"}))[reported::rms_size_error].value();
    EXPECT_NEAR(
        std::log2(coarse /
                  mesh_of(shipped("ring", keys + Keys{"Mesh/Cells=64"}))[reported::rms_size_error]
                      .value()),
        2, 0.1)
        << grid;
  }
}

// With g = 1 + 2 t x, node xi belongs at x + t x^2 = (1 + t) xi in every dimension.
TEST(GivenDensities, BothMoversFollowAGrowingSlopeInEveryDimension) {
  const std::vector<Keys> movers = {
      {"Mesh/Mover=deformation"},
      {"Mesh/Mover=deformation-classic"},
      {"Mesh/Mover=deformation-classic", "Mesh/Classic/Forcing=three-level"},
      {"Mesh/Mover=deformation-classic", "Mesh/Classic/Poisson grid=moving"}};
  for (const Keys &mover : movers)
    for (const std::string cells : {"32", "32x16", "32x4x3"}) {
      const auto dimension = std::to_string(1 + std::count(cells.begin(), cells.end(), 'x'));
      const Mesh mesh =
          mesh_of(case_of(mover + Keys{"Dimension=" + dimension, "Mesh/Cells=" + cells,
                                       "Time/Step=0.01", "Mesh/Monitor/Density=1 + 2*t*x"}))
              .last_state.value()
              .mesh;
      for_each_index(mesh.block.node_range(), [&](const Index &i) {
        const double x = mesh.x[0][mesh.block.offset(i)];
        ASSERT_NEAR(x + x * x, 2.0 * i[0] / 32, 5e-3) << mover.back() << " on " << cells;
      });
    }
}

TEST(GivenDensities, TheOrbitingRingDoesNotDrift) {
  const RunResult one = mesh_of(shipped("orbiting-ring"));
  const RunResult twenty = mesh_of(shipped("orbiting-ring", {"Time/End=20"}));
  EXPECT_LE(twenty[reported::max_size_error].value(), 0.05);
  EXPECT_GE(twenty[reported::min_angle].value(), 40);
  EXPECT_LE(twenty[reported::max_size_error].value(), 1.05 * one[reported::max_size_error].value());
  EXPECT_GE(twenty[reported::min_angle].value(), one[reported::min_angle].value() - 0.2);
}

TEST(GivenDensities, ThePublishedMethodTanglesThereAndSaysSo) {
  const RunResult run =
      mesh_of(shipped("orbiting-ring", {"Mesh/Mover=deformation-classic", "Mesh/Cells=40"}));
  EXPECT_THAT(run.failure.value(), AllOf(HasSubstr("tangle"), HasSubstr("near x = ")));
  EXPECT_GT(run[reported::time].value(), 0.05);
  EXPECT_GT(run[reported::min_jacobian].value(), 0);
}

TEST(GivenDensities, TwoSpheresMergeWithoutAFold) {
  const RunResult run = mesh_of(shipped("two-spheres", {"Mesh/Cells=32"}));
  EXPECT_FALSE(run.failure);
  EXPECT_LE(run[reported::rms_size_error].value(), 0.03);
  EXPECT_GT(run[reported::min_angle].value(), 50);
}

TEST(GivenDensities, RandomOnesNeverFoldTheMesh) {
  std::mt19937 random(8);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random);
  };
  for (int trial = 0; trial < 40; ++trial) {
    const double aspect = std::pow(10, between(-1, 1));
    std::string waves = "0";
    for (int wave = 0; wave < 3; ++wave) {
      const std::array<double, 4> c = {between(-8, 8) / aspect, between(-8, 8), between(-3, 3),
                                       between(0, 6)};
      waves += fmt::format(" + sin({}*x + {}*y + {}*t + {})", c[0], c[1], c[2], c[3]);
    }
    const int columns = static_cast<int>(between(8, 50));
    const Keys keys = {fmt::format("Domain/Upper corner={}, 1", aspect), "Time/End=0.3",
                       fmt::format("Mesh/Cells={}x{}", columns, static_cast<int>(between(8, 50))),
                       fmt::format("Mesh/Monitor/Density={}^(tanh({}) / 2)",
                                   trial % 2 == 0 ? 100 : between(2, 100), waves)};
    const RunResult run = mesh_of(case_of(keys));
    ASSERT_FALSE(run.failure) << testing::PrintToString(keys);
    EXPECT_GT(min_corner_jacobian(run.last_state.value().mesh), 0);
  }
}

TEST(GivenDensities, SteepOnesAreMetOnCoarseMeshes) {
  for (const std::string density : {"1 + 99*exp(-x/0.02)", "1 + 99*exp(-((x - 0.5)/0.02)^2)"})
    EXPECT_LT(mesh_of(case_of(
                  {"Mesh/Cells=32", "Mesh/Monitor/Density=" + density}))[reported::max_size_error]
                  .value(),
              0.2)
        << density;
}

TEST(GivenDensities, MayUseTheSolutionAndItsDerivatives) {
  // For u = x^2 y + y^2 this is 1 + 2 x.
  const Mesh mesh =
      mesh_of(case_of({"Equation/Initial value=x^2*y + y^2", "Mesh/Cells=48",
                       "Mesh/Monitor/Density=u_yy/2 + u_yx + u_x - 2*x*y + (u - x^2*y - y^2)"}))
          .last_state.value()
          .mesh;
  EXPECT_LT(spread(mesh, [](double x, double) { return 1 + 2 * x; }), 0.05);
}

TEST(GivenDensities, TheLevelSetMonitorMeasuresDistance) {
  const Mesh mesh =
      mesh_of(case_of({"Mesh/Monitor/Level set=7*(sqrt((x - 0.5)^2 + (y - 0.5)^2) - 0.25)",
                       "Mesh/Cells=128"}))
          .last_state.value()
          .mesh;
  EXPECT_LT(spread(mesh,
                   [](double x, double y) {
                     return 1 / (0.2 +
                                 8 * std::min(std::abs(std::hypot(x - 0.5, y - 0.5) - 0.25), 0.1));
                   }),
            0.15);
}

TEST(GivenDensities, APreRefinedGridIsKept) {
  for (const std::string mover : {"fixed", "deformation", "deformation-classic"}) {
    const Mesh mesh = mesh_of(case_of({"Mesh/Initial grid=x; y*(1 + y)/2", "Mesh/Cells=24",
                                       "Mesh/Monitor/Density=1 + t*x", "Mesh/Mover=" + mover}))
                          .last_state.value()
                          .mesh;
    for_each_index(mesh.block.node_range(), [&](const Index &i) {
      ASSERT_NEAR(mesh.x[1][mesh.block.offset(i)], i[1] * (24.0 + i[1]) / (2 * 24 * 24), 0.02)
          << mover;
    });
  }
}

TEST(GivenDensities, HoldInACurvedDomain) {
  for (const std::string mover : {"deformation", "deformation-classic"}) {
    const Mesh mesh =
        mesh_of(shipped("annulus-front", {"Mesh/Monitor/Density=1 + x*y", "Mesh/Mover=" + mover}))
            .last_state.value()
            .mesh;
    EXPECT_LT(spread(mesh, [](double x, double y) { return 1 + x * y; }), 0.05) << mover;
  }
}

TEST(GivenDensities, BadOnesAreRefusedWithThePlace) {
  const auto complaint = [](const Keys &keys) {
    return refusal([&] { validate(case_of(keys), Task::mesh_only); });
  };
  EXPECT_THAT(complaint({"Mesh/Monitor/Density=x"}),
              HasSubstr("Mesh/Monitor/Density: this is 0 at x = 0, y = 0"));
  EXPECT_THAT(complaint({"Mesh/Monitor/Density=1.5 - t - y"}),
              AllOf(HasSubstr("y = 1, t = 0.5"), HasSubstr("positive")));
  EXPECT_THAT(complaint({"Mesh/Monitor/Density=1 + sqrt(0.5 - x)"}),
              HasSubstr("is NaN at x = 0.515625"));
  EXPECT_THAT(complaint({"Mesh/Monitor/Level set=sqrt(0.5 - x) - 0.2"}), HasSubstr("is NaN"));
  EXPECT_THAT(complaint({"Mesh/Monitor/Type=density"}), HasSubstr("needs a formula"));
  EXPECT_THAT(complaint({"Domain/Map=x + sin(pi*x)/2; y"}),
              AllOf(HasSubstr("Domain/Map"), HasSubstr("folds the mesh near the point x = 0.98")));
  EXPECT_THAT(complaint({"Domain/Map=y; x"}), HasSubstr("mirrors"));
  EXPECT_THAT(complaint({"Domain/Map=x*t; y"}), HasSubstr("folds the mesh"));
  EXPECT_THAT(complaint({"Mesh/Initial grid=x; 2*y"}), HasSubstr("off its wall"));
  EXPECT_THAT(complaint({"Equation/Source=u_x"}), HasSubstr("cannot depend on u_x"));
}

} // namespace
} // namespace kinemesh::internal
