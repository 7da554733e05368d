#include "support.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Folds the mesh whenever it is asked for a step longer than 0.01.
class HastyMover : public Mover {
public:
  explicit HastyMover(const Context &) : Mover({}) {}
  void fit(DomainMesh &, double, Sampler) override {}
  Proposal propose(const DomainMesh &start, double, double step, DomainMesh &end) override {
    end = start;
    end.flat.x[0][end.flat.block.offset({4, 4})] += step > 0.01 ? 0.5 : 0;
    return Proposal::new_path;
  }
};

const Registration<Mover, HastyMover> registration("hasty", "for tests");

TEST(Failures, AFoldedStepIsRolledBackAndRetriedShorter) {
  for (const std::string scheme : {"fd", "fe"}) {
    const RunResult run =
        solve(case_of({"Mesh/Mover=hasty", "Mesh/Cells=8", "Scheme/Type=" + scheme,
                       "Equation/Velocity=1; 0", "Equation/Exact solution=x - t", "Time/End=0.5"}));
    EXPECT_GT(run[reported::rejected_steps].value(), 0);
    EXPECT_GE(run[reported::steps].value(), 50);
    EXPECT_NEAR(run[reported::min_jacobian].value(), 1, 1e-12);
    EXPECT_LT(run.errors.value().max, 1e-7);
  }
}

/// Runs each scheme until it fails, which must be near `time`, with a good state.
void expect_failure(const Keys &keys, double time, const testing::Matcher<std::string> &message,
                    double window = 0.02) {
  for (const std::string scheme : {"fd", "fe"}) {
    Simulation simulation(case_of(Keys{"Mesh/Cells=12", "Scheme/Type=" + scheme} + keys));
    EXPECT_THAT(refusal<NumericalError>([&] { run_to_end(simulation, [] {}); }), message) << scheme;
    EXPECT_NEAR(simulation.time(), time, window) << scheme;
    EXPECT_GT(min_corner_jacobian(simulation.mesh()), 0);
    const Field u = Snapshot(simulation.solution(0)).fields.front();
    EXPECT_TRUE(std::isfinite(sum(u.support, u.support.node_range(), entries(u.values))));
  }
}

// The monitor is asked once in an update interval, which is over before the solution has crossed a
// cell.
TEST(Failures, AMonitorThatFailsLaterStopsTheRunThere) {
  expect_failure({"Equation/Velocity=1; 0", "Equation/Exact solution=x - t",
                  "Mesh/Monitor/Density=if(u < -0.5, -1, 2 + u)"},
                 0.5, HasSubstr("Mesh/Monitor/Density"), 1.0 / 12);
}

TEST(Failures, BlowUpIsNamedWithItsPlace) {
  expect_failure(
      {"Dimension=1", "Equation/Source=u^2", "Equation/Initial value=2 - (x - 0.5)^2"}, 0.5,
      AllOf(HasSubstr("blows up"), HasSubstr("at x = 0."), HasSubstr("Equation/Source")));
}

TEST(Failures, NanIsTracedToItsFormula) {
  expect_failure({"Equation/Velocity=sqrt(0.5 - t); 0", "Equation/Initial value=x"}, 0.5,
                 AllOf(HasSubstr("Equation/Velocity is NaN at x = "), HasSubstr("t = 0.5")));
  expect_failure({"Equation/Diffusivity=1", "Boundary/Y max=dirichlet: x*sqrt(0.25 - t)"}, 0.25,
                 AllOf(HasSubstr("Boundary/Y max is NaN"), HasSubstr("y = 1")));
}

TEST(Failures, BackwardDiffusionIsNotHidden) {
  expect_failure({"Equation/Diffusivity=0.3 - t*x", "Equation/Initial value=y^2"}, 0.3,
                 HasSubstr("Equation/Diffusivity is negative"));
}

TEST(Failures, APrescribedMeshMayNotFoldOrLeaveItsWalls) {
  const Keys keys = {"Dimension=1", "Mesh/Mover=prescribed", "Mesh/Cells=40"};
  expect_failure(keys + Keys{"Mesh/Positions=x + t*sin(pi*x)"}, 1 / M_PI, HasSubstr("the mesh"));
  expect_failure(keys + Keys{"Mesh/Positions=x*(1 + t)"}, 0, HasSubstr("off its wall"));
}

TEST(Failures, AnUnstableFixedStepIsNotTaken) {
  const auto runs =
      study(StudyKind::comparison, shipped("whirlpool", {"Mesh/Cells=32", "Time/Step=0.5"}));
  EXPECT_THAT(runs.at(0).failure.value(),
              AllOf(HasSubstr("Time/Step = 0.5"), HasSubstr("stability limit")));
  EXPECT_FALSE(runs.at(2).failure); // the study goes on, and finite elements are implicit
  EXPECT_EQ(runs.at(2)[reported::steps].value(), 8);
}

} // namespace
} // namespace kinemesh::internal
