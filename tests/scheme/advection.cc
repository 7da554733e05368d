#include "support.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/mapping/runtime.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

TEST(Advection, ThePapersSchemeReachesItsTarget) {
  EXPECT_LE(solve(shipped("whirlpool-sharp", {"Scheme/Upwinding=eno2"})).errors.value().l2, 4.5e-2);
}

TEST(Advection, AJumpIsCarriedWithoutOscillation) {
  for (const std::string upwinding : {"weno5", "eno2"}) {
    const RunResult run =
        solve(case_of({"Dimension=1", "Equation/Velocity=0.5",
                       "Equation/Exact solution=abs(x - 0.25 - t/2) < 0.15", "Mesh/Cells=100",
                       "Mesh/Mover=fixed", "Scheme/Upwinding=" + upwinding}));
    const Field &u = run.last_state.value().fields.front();
    EXPECT_LT(maximum(u.support, u.support.node_range(), entries(u.values)), 1.005) << upwinding;
    EXPECT_GT(minimum(u.support, u.support.node_range(), entries(u.values)), -0.005) << upwinding;
  }
}

// On the wall y = 0 the flow is dx/dt = sin(2 pi x), so u = 1 - x0 with tan(pi x0) = exp(-2 pi t)
// tan(pi x).
TEST(Advection, WeissWallNodesFollowTheEquation) {
  const Snapshot state =
      solve(shipped("weiss", {"Time/End=0.25", "Mesh/Cells=64"})).last_state.value();
  for (int i = 0; i < 32; ++i) {
    const Offset node = state.mesh.block.offset({i, 0});
    const double x0 =
        std::atan(std::exp(-M_PI / 2) * std::tan(M_PI * state.mesh.x[0][node])) / M_PI;
    EXPECT_NEAR(state.fields[0].values[node], 1 - x0, 1e-3);
  }
}

// The value is that of the closed form in Jacobi's elliptic functions.
TEST(Advection, CharacteristicsGiveWeisssSolution) {
  const Point point = {0.3, 0.1};
  double value = 0;
  make_reference(shipped("weiss"))->evaluate({{point.data(), &point[1]}, 0.5}, 1, &value);
  EXPECT_NEAR(value, 0.8874876165, 1e-8);
  make_reference(shipped("weiss", {"Equation/Source=2*t"}))
      ->evaluate({{point.data(), &point[1]}, 0.5}, 1, &value);
  EXPECT_NEAR(value, 0.8874876165 + 0.25, 1e-8);
  EXPECT_THAT(refusal([] { make_reference(shipped("weiss", {"Equation/Velocity=1; 0"})); }),
              HasSubstr("enters at x = 0"));
  EXPECT_THAT(refusal([] { make_reference(shipped("weiss", {"Equation/Diffusivity=1"})); }),
              HasSubstr("no diffusion"));
}

TEST(Advection, WeissOnAMovingMeshMatchesSixteenTimesTheCells) {
  EXPECT_LE(solve(shipped("weiss")).errors.value().l2, 8.4e-3);
}

TEST(Advection, ThreadsDoNotChangeASingleBit) {
  const Settings settings = shipped("whirlpool", {"Mesh/Cells=200", "Time/End=0.05"});
  const Snapshot serial = solve(settings).last_state.value();
  Runtime::use_threads(3);
  const Snapshot threaded = solve(settings).last_state.value();
  Runtime::use_threads(1);
  EXPECT_EQ(largest_difference(serial.mesh, threaded.mesh), 0);
  EXPECT_EQ(
      largest_difference(serial.mesh.block, serial.fields[0].values, threaded.fields[0].values), 0);
}

TEST(Advection, TheTimeLoopAllocatesNothing) {
  for (const Settings &settings :
       {shipped("whirlpool-sharp", {"Mesh/Cells=32"}),
        shipped("burgers-front", {"Mesh/Cells=16", "Time/Method=explicit"})}) {
    Simulation simulation(settings);
    simulation.start();
    const double end = simulation.equation().end_time.value();
    for (int step = 0; step < 2; ++step)
      simulation.advance(end);
    const long before = allocation_count();
    for (int step = 0; step < 10; ++step)
      simulation.advance(end);
    EXPECT_EQ(allocation_count(), before);
    EXPECT_GT(before, 0);
  }
}

} // namespace
} // namespace kinemesh::internal
