#include "support.h"

namespace kinemesh::internal {
namespace {

struct Method {
  const char *scheme;
  int degree;
  double order;
};

class Orders : public testing::TestWithParam<Method> {
protected:
  static Keys method() {
    return {std::string("Scheme/Type=") + GetParam().scheme,
            "Scheme/Degree=" + std::to_string(GetParam().degree)};
  }

  /// All terms, nonlinear and changing in time, on a mesh that moves.
  static Keys manufactured(int dimension) {
    return method() + Keys{"Dimension=" + std::to_string(dimension),
                           "Mesh/Mover=prescribed",
                           wobble(dimension),
                           "Equation/Source=manufactured",
                           "Equation/Diffusivity=0.1*(1 + u^2/2 + x*t/3)",
                           "Boundary/X min=robin: 2 + t; exact",
                           "Time/End=0.3"};
  }
};

INSTANTIATE_TEST_SUITE_P(Schemes, Orders,
                         testing::Values(Method{"fd", 1, 1.9}, Method{"fe", 1, 1.9},
                                         Method{"fe", 2, 2.8}));

TEST_P(Orders, AllTermsInOneDimension) {
  const Keys keys =
      manufactured(1) + Keys{"Equation/Velocity=0.5 + x*t", "Equation/Flux=u^2/2",
                             "Equation/Exact solution=1 + 0.5*cos(2*(x - 1))*cos(t + 1)"};
  for (const char *condition : {"exact", "neumann: 0", "outflow", "dirichlet: 1 + 0.5*cos(t + 1)"})
    EXPECT_GE(
        observed_order(case_of(keys + Keys{std::string("Boundary/X max=") + condition}), "40,64"),
        GetParam().order)
        << condition;
}

// The data of the Neumann wall are derived by hand, so that the sign of the normal is tested too.
TEST_P(Orders, AllTermsInTwoDimensions) {
  const Keys keys = {"Equation/Velocity=0.5 + y*t; -0.3*x", "Equation/Flux=u^2/2; x*sin(u)",
                     "Equation/Exact solution=1 + 0.5*sin(2*x - t)*cos(2*y - 2)",
                     "Boundary/Y max=outflow", "Boundary/Y min=neumann: -sin(2*x - t)*sin(2)"};
  EXPECT_GE(
      observed_order(case_of(manufactured(2) + keys), GetParam().degree == 1 ? "24,36" : "12,18"),
      GetParam().order);
}

TEST_P(Orders, AllTermsInThreeDimensions) {
  const Keys keys = {"Equation/Velocity=0.5 + y*t; -0.3*x; 0.2",
                     "Equation/Flux=u^2/2; x*sin(u); u/10",
                     "Equation/Exact solution=1 + 0.5*sin(2*x - t)*cos(2*y - 2)*cos(z + t)",
                     "Boundary/Y max=outflow",
                     "Boundary/Z min=neumann: exact",
                     "Time/End=0.15"};
  const bool differences = std::string(GetParam().scheme) == "fd";
  EXPECT_GE(observed_order(case_of(manufactured(3) + keys), differences              ? "20,26"
                                                            : GetParam().degree == 1 ? "8,12"
                                                                                     : "4,7"),
            GetParam().order);
}

TEST_P(Orders, SmoothAdvectionOnAnAdaptingMesh) {
  const Keys keys = {"Time/End=1", "Time/Outputs="};
  EXPECT_GE(observed_order(shipped("whirlpool", method() + keys),
                           GetParam().degree == 1 ? "40,80" : "20,40"),
            1.8);
}

TEST_P(Orders, InflowWithOnlyItsDerivativeGiven) {
  const Keys keys = {"Equation/Velocity=1; 0.3",
                     "Equation/Exact solution=sin(2*(x - t) + y - 0.3*t)",
                     "Time/End=0.5",
                     "Boundary/X min=neumann: exact",
                     "Boundary/X max=outflow",
                     "Mesh/Mover=prescribed",
                     wobble(2)};
  // Linear elements know the slope at a wall only to first order, and no diffusion helps here.
  const bool linear_elements = std::string(GetParam().scheme) == "fe" && GetParam().degree == 1;
  EXPECT_GE(observed_order(case_of(method() + keys), "16,32"), linear_elements ? 1 : 1.7);
}

TEST_P(Orders, SecondOrderInTime) {
  const Keys keys = {"Equation/Velocity=0.2; 0.1",
                     "Equation/Exact solution=1 + 0.5*sin(2*x - 9*t)*cos(y)",
                     "Mesh/Cells=8",
                     "Time/End=0.4",
                     "Time/Method=imex",
                     "Time/Order=2"};
  const Settings settings = case_of(manufactured(2) + keys);
  const auto runs = study(StudyKind::convergence, settings,
                          {.schemes = option(GetParam().scheme),
                           .movers = option("prescribed"),
                           .steps = option("0.01,0.005,0.002")});
  EXPECT_NEAR(runs.back().orders.value().l2, 2, 0.2);
}

TEST_P(Orders, ANonlinearSteadyState) {
  const Keys keys = {"Time/End=steady",
                     "Equation/Diffusivity=0.1*(1 + u^2)",
                     "Equation/Flux=u^2/2; 0",
                     "Equation/Velocity=0; 1",
                     "Equation/Exact solution=sin(3*x)*exp(y)",
                     "Equation/Source=manufactured",
                     "Equation/Initial value=0",
                     "Boundary/Y max=robin: 1; exact",
                     "Mesh/Mover=fixed"};
  EXPECT_GE(observed_order(case_of(method() + keys), "32,48"), GetParam().order);
}

/// At the nodes. The usual norms see only the multilinear interpolant of finite differences.
double error_at_nodes(const Settings &settings) {
  const Snapshot state = solve(settings).last_state.value();
  const Formula exact = read_equation(settings)->scalar().exact.value().formula;
  double largest = 0;
  for (const Offset i : state.mesh.block.offsets(state.mesh.block.node_range()))
    largest = std::max(largest, std::abs(state.fields.front().values[i] -
                                         evaluate(exact, state.mesh.node(i), state.time)));
  return largest;
}

// The mesh is at rest, as its terms are of second order in time. The pulse stays clear of the
// walls.
TEST_P(Orders, TheHighestOnAMeshAtRest) {
  const Keys line = {"Dimension=1", "Mesh/Mover=fixed", "Time/End=0.1"};
  if (std::string(GetParam().scheme) == "fe") {
    const int degree = GetParam().degree + 2;
    const Keys steady = {"Dimension=2",
                         "Time/End=steady",
                         "Scheme/Type=fe",
                         "Scheme/Degree=" + std::to_string(degree),
                         "Equation/Diffusivity=1 + x*y",
                         "Equation/Source=manufactured",
                         "Equation/Exact solution=sin(3*x)*exp(y)"};
    EXPECT_NEAR(observed_order(case_of(line + steady), "4,8"), degree + 1, 0.1);
    return;
  }
  const Keys pulse =
      line + Keys{"Equation/Velocity=1", "Equation/Exact solution=exp(-200*(x - 0.45 - t)^2)",
                  "Time/Step=2e-5"};
  EXPECT_NEAR(std::log2(error_at_nodes(case_of(pulse + Keys{"Mesh/Cells=200"})) /
                        error_at_nodes(case_of(pulse + Keys{"Mesh/Cells=400"}))),
              5, 0.2);
}

} // namespace
} // namespace kinemesh::internal
