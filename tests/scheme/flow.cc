#include "support.h"

#include <kinemesh/grid/loops.h>

#include <cmath>
#include <numbers>

namespace kinemesh::internal {
namespace {

class Flow : public testing::TestWithParam<std::string> {
protected:
  static bool is_fe() { return GetParam() == "fe"; }
  static Keys scheme() { return {"Scheme/Type=" + GetParam()}; }
  static Keys flow() {
    return scheme() + Keys{"Equation/Type=navier-stokes", "Flow/Viscosity=0.1", "Mesh/Cells=10"};
  }
};

INSTANTIATE_TEST_SUITE_P(Schemes, Flow, testing::Values("fd", "fe"));

double largest_error(const Snapshot &state, const std::string &name,
                     const std::function<double(double, double)> &exact) {
  double largest = 0;
  for_each_index(state.mesh.block.cell_range(), [&](const Index &cell) {
    const Point x = position(state.mesh, {cell, {}});
    largest = std::max(largest,
                       std::abs(Solution(state).field(name).value({cell, {}}) - exact(x[0], x[1])));
  });
  return largest;
}

/// The largest difference from the published profiles of one source.
double centreline_error(const Settings &settings, const RunResult &run, const std::string &source) {
  const std::vector<PublishedQuantity> published = read_published(settings);
  double largest = -1;
  for (std::size_t k = 0; k < published.size(); ++k)
    for (const auto &entry : published[k].entries)
      if (entry.source == source && !published[k].profile.empty())
        largest = std::max(largest, std::abs(run.published[k].value() - entry.value));
  EXPECT_GE(largest, 0);
  return largest;
}

TEST_P(Flow, TaylorGreenHasTheSchemesOrder) {
  const RunResult run =
      study(StudyKind::convergence, shipped("taylor-green"),
            {option(GetParam()), option("prescribed"), option(is_fe() ? "8,16" : "16,32")})
          .back();
  EXPECT_GE(run.orders.value().l2, is_fe() ? 2.7 : 1.8);
  EXPECT_LE(run.quantities.find("divergence").value(), 1e-8);

  const double decay = std::exp(-0.8);
  EXPECT_LT(largest_error(
                *run.last_state, "psi",
                [&](double x, double y) { return decay / 4 * std::sin(4 * x) * std::sin(4 * y); }),
            3e-4);
  EXPECT_LT(largest_error(
                *run.last_state, "omega",
                [&](double x, double y) { return 8 * decay * std::sin(4 * x) * std::sin(4 * y); }),
            0.08);
  const double mean = std::sin(8.0) / 8;
  EXPECT_LT(largest_error(*run.last_state, "p",
                          [&](double x, double y) {
                            return decay * decay / 4 *
                                   (std::cos(8 * x) + std::cos(8 * y) - 2 * mean);
                          }),
            5e-3);
}

TEST_P(Flow, AUniformFlowStaysUniform) {
  for (const std::string key :
       {"Time/Method=auto", "Time/Method=explicit", "Boundary/X max=outflow"})
    EXPECT_LT(solve(case_of(flow() + Keys{"Equation/Exact solution=1; -0.5",
                                          "Mesh/Mover=prescribed", wobble(2), "Time/End=0.3", key}))
                  .errors->max,
              1e-11)
        << key;
}

// Kovasznay's wake solves the steady equations at any Reynolds number, here 20.
TEST_P(Flow, KovasznaysWakeConvergesOnAnAdaptedMesh) {
  const std::string exact =
      "Equation/Exact solution=1 - e * cos(2 * pi * y); l / (2 * pi) * e * sin(2 * pi * y)";
  EXPECT_GE(observed_order(
                case_of(flow() +
                        Keys{"Flow/Viscosity=1/20", "Time/End=steady", "Equation/Initial value=0",
                             "Definitions=l = 10 - sqrt(100 + 4 * pi^2); e = exp(l * x)", exact}),
                is_fe() ? "8,16" : "16,32"),
            is_fe() ? 2.7 : 1.7);
}

TEST_P(Flow, AChannelLetsItsParabolaOutInAnyUnits) {
  const RunResult run =
      solve(case_of(flow() + Keys{"Domain/Upper corner=4e-3, 1e-3", "Flow/Viscosity=1e-6",
                                  "Time/End=steady", "Mesh/Mover=fixed",
                                  "Boundary/X min=dirichlet: 0.4 * y / 1e-3 * (1 - y / 1e-3); 0",
                                  "Boundary/X max=outflow"}));
  EXPECT_LT(largest_error(*run.last_state, "u",
                          [](double, double y) { return 400 * y * (1 - 1000 * y); }),
            1e-6);
  EXPECT_LT(largest_error(*run.last_state, "p", [](double x, double) { return 0.8 * (4e-3 - x); }),
            1e-7);
}

TEST_P(Flow, AChannelStartsFromRestOnAMovingMesh) {
  const RunResult run = solve(case_of(flow() + Keys{"Domain/Upper corner=2, 1", "Time/End=3",
                                                    "Boundary/X min=dirichlet: 4 * y * (1 - y); 0",
                                                    "Boundary/X max=outflow"}));
  EXPECT_LT(largest_error(*run.last_state, "u", [](double, double y) { return 4 * y * (1 - y); }),
            0.02);
}

TEST_P(Flow, ABodyForceDrivesAManufacturedFlowInACurvedDomain) {
  EXPECT_GE(
      observed_order(
          case_of(
              flow() +
              Keys{"Domain/Lower corner=1, 0", "Domain/Upper corner=2, 1",
                   "Domain/Map=x * cos(y); x * sin(y)",
                   "Equation/Exact solution=sin(x + t) * sin(2 * y); cos(x + t) * cos(2 * y) / 2",
                   "Flow/Exact pressure=x * y^2", "Equation/Source=manufactured",
                   "Mesh/Mover=fixed", "Time/End=0.2"}),
          is_fe() ? "4,8" : "12,24"),
      is_fe() ? 2.7 : 1.8);
}

TEST_P(Flow, GravityLeavesAFluidAtRest) {
  const RunResult run =
      solve(case_of(flow() + Keys{"Equation/Source=0; -9.81", "Equation/Exact solution=0",
                                  "Flow/Viscosity=0.01"}));
  EXPECT_EQ(run.errors->max, 0);
  EXPECT_NEAR(run[reported::min_jacobian].value(), 1, 1e-12);
  EXPECT_LT(run[reported::steps].value(), 40);
  EXPECT_LT(largest_error(*run.last_state, "p", [](double, double y) { return 9.81 * (0.5 - y); }),
            1e-5);
}

TEST_P(Flow, TheCavityMeetsTheSpectralSolution) {
  const Settings settings =
      shipped("cavity", scheme() + Keys{is_fe() ? "Mesh/Cells=24" : "Mesh/Cells=50"});
  const RunResult run = solve(settings);
  const auto error = [](const RunResult &of) {
    return std::abs(of.quantities.find("vortex/psi").value() / -0.1189366 - 1);
  };
  EXPECT_LT(error(run), 0.005);
  EXPECT_NEAR(run.quantities.find("vortex/omega").value(), -2.067753, 0.01 * 2.067753);
  EXPECT_LT(
      distance({run.quantities.find("vortex/x").value(), run.quantities.find("vortex/y").value()},
               {0.5308, 0.5652}),
      5e-3);
  const auto eddy = [&](const Point &near) {
    return measure({"vortex psi", {}, near, {}, {}}, *read_equation(settings), *run.last_state)
        .value();
  };
  EXPECT_NEAR(eddy({0.864, 0.1118}), 1.729717e-3, 1.7e-4);
  EXPECT_NEAR(eddy({0.0833, 0.0781}), 2.334528e-4, 2.3e-5);
  EXPECT_LT(centreline_error(settings, run, "Botella-Peyret"), 0.013);
  EXPECT_LE(run.quantities.find("divergence").value(), 1e-8);
  if (!is_fe()) {
    EXPECT_LT(2 * error(run), error(solve(shipped("cavity", {"Mesh/Mover=fixed"}))));
  }
}

TEST_P(Flow, SlowerCavitiesAgreeWithGhia) {
  for (const auto &[reynolds, tolerance] : {std::pair("Re=100", 0.010), {"Re=400", 0.007}}) {
    Settings settings =
        shipped("cavity", scheme() + Keys{is_fe() ? "Mesh/Cells=24" : "Mesh/Cells=50"});
    settings.redefine(reynolds);
    EXPECT_LE(centreline_error(settings, solve(settings), "Ghia"), tolerance) << reynolds;
  }
}

TEST_P(Flow, AllStepsSolversAndMonitorsAgree) {
  const Keys keys = scheme() + Keys{"Flow/Viscosity=0.05", "Mesh/Cells=12", "Time/End=0.5",
                                    "Boundary/Y max=dirichlet: sin(pi * x)^2; 0"};
  const auto psi = [&](const Keys &more) {
    return solve(shipped("cavity", keys + more)).quantities.find("vortex/psi").value();
  };
  const double plain = psi({"Mesh/Mover=fixed"});
  for (const std::string solver : {"amg", "adi"})
    EXPECT_NEAR(psi({"Mesh/Mover=fixed", "Flow/Pressure solver=" + solver}), plain, 1e-7) << solver;
  for (const std::string key :
       {"Time/Method=explicit", "Mesh/Monitor/Type=stream-function", "Mesh/Monitor/Field=omega",
        "Mesh/Monitor/Density=1 + hypot(v_x, psi / (1 - psi_min))",
        "Mesh/Mover=dynamic-adaptation"})
    EXPECT_NEAR(psi({key}), plain, -0.05 * plain) << key;
}

TEST_P(Flow, BadDataAreRefused) {
  const auto complaint = [](const Keys &keys) {
    return refusal([&] { validate(case_of(flow() + keys)); });
  };
  EXPECT_THAT(complaint({"Boundary/X min=dirichlet: 1; 0"}),
              AllOf(HasSubstr("Boundary/X min"), HasSubstr("inflow of 1 and an outflow of 0")));
  EXPECT_THAT(complaint({"Boundary/Y min=dirichlet: 0; t > 0.5"}), HasSubstr("the box is closed"));
  EXPECT_EQ(
      complaint({"Boundary/X min=dirichlet: 6 * y * (1 - y); 0", "Boundary/Y max=dirichlet: 0; 1"}),
      "nothing was refused");
  EXPECT_THAT(complaint({"Boundary/X min=dirichlet: 1"}), HasSubstr("one for each direction"));
  EXPECT_THAT(complaint({"Boundary/X min=neumann: 0"}), HasSubstr("'outflow'"));
  EXPECT_THAT(complaint({"Equation/Diffusivity=1"}), HasSubstr("Flow/Viscosity"));
  EXPECT_THAT(complaint({"Dimension=3"}), HasSubstr("a flow needs Dimension = 2"));
  EXPECT_THAT(complaint({"Mesh/Monitor/Field=omga"}), HasSubstr("omega"));
  EXPECT_THAT(complaint({"Scheme/Type=fe", "Scheme/Degree=1"}), HasSubstr("degree 2 or more"));
  EXPECT_THAT(refusal([] { validate(case_of({"Mesh/Monitor/Density=1 + psi"})); }),
              HasSubstr("unknown name"));
}

TEST_P(Flow, CarriesTaylorAndGreensVortexThroughPeriodicWalls) {
  const Keys vortex =
      flow() + Keys{"Domain/Upper corner=2*pi", "Boundary/Default=periodic", "Time/End=0.5",
                    "Equation/Exact solution=1 + sin(x - t) * cos(y) * exp(-0.2*t); -cos(x - t) * "
                    "sin(y) * exp(-0.2*t)"};
  for (const char *mover : {"Mesh/Mover=fixed", "Mesh/Mover=deformation"})
    EXPECT_NEAR(observed_order(case_of(vortex + Keys{mover}), is_fe() ? "10,20" : "16,32"),
                is_fe() ? 3.5 : 2.2, is_fe() ? 0.7 : 0.4)
        << mover;
}

} // namespace
} // namespace kinemesh::internal
