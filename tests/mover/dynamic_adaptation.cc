#include "support.h"

#include <kinemesh/grid/loops.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

class DynamicAdaptation : public testing::TestWithParam<const char *> {
protected:
  static Keys scheme() { return {std::string("Scheme/Type=") + GetParam()}; }
  static double error(const Keys &keys) {
    return solve(shipped("burgers-sine", scheme() + keys)).errors.value().l1;
  }
};

INSTANTIATE_TEST_SUITE_P(Schemes, DynamicAdaptation, testing::Values("fd", "fe"));

double total_variation(const Field &u) {
  return sum(u.support, u.support.cell_range(),
             [u = u.values.data()](Offset i) { return std::abs(u[i + 1] - u[i]); });
}

// The exact solution rises, jumps and rises again, so its variation is twice its range.
TEST_P(DynamicAdaptation, TwentyFiveNodesGiveTheShockWithoutWiggles) {
  const RunResult run = solve(shipped("burgers-sine", scheme()));
  EXPECT_LE(run.errors.value().l1, 2e-3);
  const Array &u = run.last_state.value().fields[0].values;
  const auto [lowest, highest] = std::minmax_element(u.begin(), u.end());
  EXPECT_LT(total_variation(run.last_state.value().fields[0]) - 2 * (*highest - *lowest), 0.02);
  EXPECT_LT(run[reported::min_jacobian].value(), 2e-3);
}

TEST_P(DynamicAdaptation, TwoHundredNodesReachTheTarget) {
  EXPECT_LE(error({"Mesh/Cells=199"}), 4e-5);
}

TEST_P(DynamicAdaptation, AnyViscosityAndSeveralShocks) {
  EXPECT_LT(error({"Mesh/Cells=49", "Equation/Diffusivity=1e-2"}), 2.5e-3);
  EXPECT_LT(error({"Mesh/Cells=49", "Equation/Diffusivity=1e-6"}), 1e-3);
  EXPECT_LT(error({"Mesh/Cells=99", "Equation/Initial value=sin(pi*x) + 0.6*sin(6*pi*x)",
                   "Time/End=0.5"}),
            1e-3);
}

TEST_P(DynamicAdaptation, AnotherFluxInOtherUnits) {
  const Keys keys = {"Dimension=1",
                     "Definitions=L = 1e3; T = 1e5; U = 40",
                     "Domain/Upper corner=L",
                     "Time/End=T/2",
                     "Equation/Flux=L/T * u^3/U^2",
                     "Equation/Diffusivity=1e-3*L^2/T",
                     "Mesh/Cells=100",
                     "Mesh/Mover=dynamic-adaptation",
                     "Equation/Exact solution=U*sqrt((1 - tanh((x/L - 0.2 - t/T)/1e-3))/2)"};
  EXPECT_LT(solve(case_of(scheme() + keys)).errors.value().l1, 40 * 2e-3);
}

TEST_P(DynamicAdaptation, AllTermsAndWallsConverge) {
  const Keys keys = {"Dimension=1",
                     "Equation/Velocity=0.3*x",
                     "Equation/Flux=u^2/4",
                     "Equation/Diffusivity=0.05*(1 + u^2)",
                     "Equation/Exact solution=sin(3*x - t)",
                     "Equation/Source=manufactured",
                     "Boundary/X min=robin: 1; exact",
                     "Mesh/Mover=dynamic-adaptation",
                     "Mesh/Dynamic/Equalising=1",
                     "Time/End=0.5"};
  EXPECT_GE(observed_order(case_of(scheme() + keys), "32,64"), 1.9);
}

TEST_P(DynamicAdaptation, AWaveThatEntersGetsNodes) {
  const Keys keys = {"Dimension=1",
                     "Equation/Velocity=1",
                     "Equation/Diffusivity=1e-2",
                     "Mesh/Cells=50",
                     "Mesh/Mover=dynamic-adaptation",
                     "Equation/Exact solution=exp(-0.04*pi^2*t)*sin(2*pi*(x - t))"};
  EXPECT_LT(solve(case_of(scheme() + keys)).errors.value().l1, 0.025); // 0.4 if no nodes come in
}

TEST_P(DynamicAdaptation, AFreeEndKeepsTheMassIn) {
  const RunResult run = solve(shipped("burgers-step", scheme()));
  EXPECT_NEAR(masses(run).back(), 0.29 + 0.8 / 2, 1e-5);
  EXPECT_GT(run[reported::fronts[0]].value(), 0.69);
}

TEST_P(DynamicAdaptation, IsRefusedWhereItDoesNotFit) {
  const auto complaint = [](const std::string &name, const Keys &keys) {
    return refusal([&] { validate(shipped(name, scheme() + keys)); });
  };
  EXPECT_THAT(complaint("drifting-blob", {"Mesh/Mover=dynamic-adaptation"}),
              HasSubstr("in 3D, use deformation"));
  EXPECT_THAT(complaint("burgers-sine", {"Equation/Diffusivity=0"}), HasSubstr("needs diffusion"));
  EXPECT_THAT(complaint("burgers-step", {"Equation/Initial value=x < 0.1"}),
              HasSubstr("end where u does"));
  EXPECT_THAT(complaint("burgers-step", {"Mesh/Mover=fixed"}),
              HasSubstr("cannot follow a free end"));
}

} // namespace
} // namespace kinemesh::internal
