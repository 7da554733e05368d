// The movers that follow a monitor by feedback, under the default monitor.
#include "support.h"

#include <kinemesh/grid/quality.h>
#include <kinemesh/measure/reference.h>

namespace kinemesh::internal {
namespace {

using testing::Gt;
using testing::Lt;

const std::string ring = "tanh((hypot(x - 0.5, y - 0.5) - 0.25) / 0.01)";
const std::string oblique = "tanh((0.8*x + 0.6*y - 0.65) / 0.01)";
const std::string peak = "exp(-((x - 0.4)^2 + (y - 0.55)^2) / 0.03^2)";
const std::string sphere = "tanh((sqrt((x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2) - 0.3) / 0.03)";

/// The gains in interpolation that an independent program in Python has found for the same methods,
/// on 64^2 cells and for the sphere on 24^3.
struct Rival {
  std::string name;
  std::array<double, 4> gains;
};

std::ostream &operator<<(std::ostream &out, const Rival &rival) {
  return out << rival.name;
}

class Rivals : public testing::TestWithParam<Rival> {
protected:
  static Keys mover() { return {"Mesh/Mover=" + GetParam().name}; }

  static Snapshot adapted(const Keys &keys) {
    return study(StudyKind::mesh, case_of(keys)).front().last_state.value();
  }

  static double gain(const Keys &keys) {
    return solve(case_of(keys + Keys{"Mesh/Mover=fixed"})).errors.value().l2 /
           solve(case_of(keys + mover())).errors.value().l2;
  }
};

// The equal sizes of deformation and monge-ampere give nearly the same meshes.
INSTANTIATE_TEST_SUITE_P(Movers, Rivals,
                         testing::Values(Rival{"deformation", {20.7, 38, 35.9, 2.1}},
                                         Rival{"winslow", {16.1, 114, 12.6, 2.4}},
                                         Rival{"monge-ampere", {20.7, 38, 35.9, 2.1}},
                                         Rival{"mmpde", {15.2, 69.8, 16.2, 2.3}},
                                         Rival{"error-minimising", {19.4, 88, 43.7, 2.8}}));

TEST_P(Rivals, GainInInterpolationWhatTheirMethodsDo) {
  const std::array functions = {ring, oblique, peak, sphere};
  for (std::size_t k = 0; k < functions.size(); ++k) {
    const Keys keys = Keys{"Equation/Exact solution=" + functions[k]} +
                      (k == 3 ? Keys{"Dimension=3", "Mesh/Cells=24"} : Keys());
    const auto reference = make_reference(case_of(keys));
    const double found = distance(adapted(keys + Keys{"Mesh/Mover=fixed"}), *reference).l2 /
                         distance(adapted(keys + mover()), *reference).l2;
    EXPECT_NEAR(found / GetParam().gains[k], 1, 0.15) << functions[k];
  }
}

TEST_P(Rivals, KeepTheirWallsAndFoldNothingAtJumps) {
  const Mesh mesh =
      adapted(mover() + Keys{"Mesh/Cells=24x19", "Domain/Upper corner=1e-3, 50",
                             "Equation/Initial value=(abs(x - 3e-4) < 2e-4) * (y < 20 + 3e4 * x)"})
          .mesh;
  EXPECT_THAT(min_corner_jacobian(mesh) * 24 * 19 / 0.05, AllOf(Gt(0), Lt(0.5)));
  for (const Wall &wall : walls(2))
    for (const Offset i : mesh.block.offsets(mesh.block.wall_range(wall)))
      ASSERT_EQ(mesh.x[wall.direction][i], wall.side == Side::lower ? 0
                                           : wall.direction == 0    ? 1e-3
                                                                    : 50);
}

TEST_P(Rivals, RestWhereMovingWouldHurt) {
  const Keys wave = {"Mesh/Cells=24", "Equation/Velocity=1; 0.5", "Time/End=0.3",
                     "Equation/Exact solution=sin(2*pi*(x - t)) * sin(2*pi*(y - t/2))"};
  EXPECT_NEAR(gain(wave), 1, 1e-9);
  EXPECT_NEAR(gain(wave + Keys{"Domain/Map=(1 + x) * cos(y); (1 + x) * sin(y)"}), 1, 1e-9);
  const Keys fisher = {"Dimension=1",
                       "Domain/Lower corner=-30",
                       "Domain/Upper corner=70",
                       "Time/End=20",
                       "Equation/Diffusivity=1",
                       "Equation/Source=u * (1 - u)",
                       "Equation/Exact solution=1 / (1 + exp(x / sqrt(6) - 5*t/6))^2"};
  EXPECT_NEAR(gain(fisher), 1, 1e-9);
}

TEST_P(Rivals, GainOnFrontsLayersAndFeet) {
  const Keys line = {"Dimension=1"};
  EXPECT_THAT(
      gain(line + Keys{"Time/End=steady", "Equation/Velocity=1", "Equation/Diffusivity=1e-3",
                       "Equation/Exact solution=exp((x - 1) / 1e-3)"}),
      Gt(GetParam().name == "mmpde" ? 30 : 200));
  EXPECT_THAT(
      gain(line +
           Keys{"Domain/Lower corner=-3", "Domain/Upper corner=3", "Time/Start=0.05", "Time/End=2",
                "Equation/Diffusivity=3*u^2",
                "Equation/Exact solution=sqrt(max(0, (0.2 - x^2 / (12 * sqrt(t))) / sqrt(t)))"}),
      Gt(2));
  // The source has an unstable root, but within the front.
  EXPECT_THAT(
      gain(line + Keys{"Time/End=100", "Equation/Diffusivity=1e-4",
                       "Equation/Source=u * (1 - u) * (u - 0.25)",
                       "Equation/Exact solution=1 / (1 + exp((x - 0.2) / sqrt(2e-4) - t / 4))"}),
      Gt(6));
  EXPECT_THAT(
      gain({"Mesh/Cells=32", "Equation/Velocity=1; 0.5", "Boundary/Default=periodic",
            "Time/End=0.5",
            "Equation/Exact solution=exp(6 * (cos(2*pi*(x - t)) + cos(2*pi*(y - t/2)) - 2))"}),
      Gt(2.5));
}

TEST_P(Rivals, DependContinuouslyOnTheData) {
  const auto run = [](const std::string &speed) {
    return solve(case_of(mover() + Keys{"Mesh/Cells=32", "Definitions=speed = " + speed,
                                        "Equation/Velocity=speed; 0.3",
                                        "Equation/Exact solution=tanh((hypot(x - 0.3 - speed*t, y "
                                        "- 0.35 - 0.3*t) - 0.2) / 0.02)"}));
  };
  const RunResult first = run("0.4");
  const RunResult second = run("0.4 + 1e-12");
  EXPECT_EQ(first[reported::steps], second[reported::steps]);
  EXPECT_LT(largest_difference(first.last_state.value().mesh, second.last_state.value().mesh),
            1e-8);
}

TEST_P(Rivals, FollowAGivenDensity) {
  const Mesh mesh =
      adapted(mover() + Keys{"Dimension=1", "Mesh/Monitor/Density=1 + 3 * t * x"}).mesh;
  // Half of the integral of 1 + 3 x lies below this point.
  EXPECT_NEAR(mesh.x[0][mesh.block.offset({32})], (std::sqrt(8.5) - 1) / 3, 0.01);
}

} // namespace
} // namespace kinemesh::internal
