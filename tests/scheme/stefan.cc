#include "support.h"

#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/stefan/front_grid.h>

#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <numeric>

namespace kinemesh::internal {
namespace {

class Stefan : public testing::TestWithParam<std::string> {
protected:
  static Keys scheme() { return {"Scheme/Type=" + GetParam()}; }
  static RunResult attempt(const Settings &settings) {
    return study(StudyKind::single, settings).front();
  }
};

INSTANTIATE_TEST_SUITE_P(Schemes, Stefan, testing::Values("fd", "fe"));

const Keys slab = {"Dimension=1", "Equation/Type=stefan", "Mesh/Cells=16"};

TEST_P(Stefan, TheObliqueFrontBeatsThePapers) {
  const RunResult run = solve(shipped("stefan-oblique", scheme()));
  ASSERT_EQ(run.published.size(), 18); // six rows at three times
  for (const std::optional<double> &error : run.published)
    EXPECT_LE(std::abs(error.value()), 1e-3);
}

TEST_P(Stefan, FrontAndFieldAreOfSecondOrder) {
  for (const auto &[name, cells] : {std::pair("stefan-oblique", "14x5,28x10"),
                                    {"stefan-two-phase", "14x5,28x10"},
                                    {"stefan-line-sink", "12x4,24x8"}}) {
    const RunResult fine =
        study(StudyKind::convergence, shipped(name), {option(GetParam()), {}, option(cells)})
            .back();
    EXPECT_GE(fine[reported::front_order].value(), 1.7) << name;
    EXPECT_GE(fine.orders.value().l2, 1.7) << name;
    EXPECT_LE(fine[reported::balance_defect].value(), 1e-5) << name;
  }
}

TEST_P(Stefan, TheCornerFreezesAsTheEnthalpyMethodSays) {
  for (const std::string cells : {"9", "10"}) { // on 10 cells a grid line must find the corner
    const RunResult run = solve(shipped("stefan-corner", scheme() + Keys{"Mesh/Cells=" + cells}));
    const std::array expected = {0.4697, 0.7392, 0.8989, 0.9434};
    for (std::size_t k = 0; k < expected.size(); ++k)
      EXPECT_NEAR(run.published[k].value(), expected[k], 5e-3) << cells;
    EXPECT_NEAR(Solution(*run.last_state).front_points().front()[0], 0.5215, 0.02);
  }
}

// Neumann's solution for melting, with the liquid on the upper side, in SI units. The layer grows a
// thousandfold.
TEST_P(Stefan, IceMeltsInAnyUnits) {
  const double beta = 0.620062633314; // for c dT / L = 1
  const double diffusivity = 0.56 / 4.2e6;
  const RunResult run =
      solve(case_of(slab + scheme() +
                    Keys{fmt::format("Definitions=s = (0.1 - x) / (2 * sqrt({} * t)); beta = {}",
                                     diffusivity, beta),
                         "Domain/Upper corner=0.1", "Stefan/Front=beta - s",
                         "Stefan/Melting point=273.15", "Stefan/Liquid conductivity=0.56",
                         "Stefan/Liquid heat capacity=4.2e6", "Stefan/Latent heat=4.2e7",
                         "Equation/Exact solution=273.15 + 10 * max(0, 1 - erf(s) / erf(beta))",
                         "Time/Start=0.01", "Time/End=1e4"}));
  const double thickness = 2 * beta * std::sqrt(diffusivity * 1e4);
  EXPECT_NEAR(run[reported::fronts[0]].value(), 0.1 - thickness, 2e-3 * thickness);

  // The heat through the wall is the integral of k dT / (erf(beta) sqrt(pi a t)).
  const double heat =
      2 * 0.56 * 10 / (std::erf(beta) * std::sqrt(std::numbers::pi * diffusivity)) * (100 - 0.1);
  EXPECT_NEAR(run.drawings.history.at(&reported::supplied).back(), heat, 2e-3 * heat);
}

// In the end all is at the melting point, and the enthalpy says how much has frozen.
TEST_P(Stefan, AnInsulatedBoxKeepsItsHeat) {
  const RunResult run = solve(
      case_of(scheme() + Keys{"Equation/Type=stefan", "Mesh/Cells=8x12",
                              "Definitions=f = y - 0.4 - 0.1 * cos(pi * x)", "Stefan/Front=f",
                              "Equation/Initial value=min(f, 0)", "Stefan/Solid heat capacity=3",
                              "Stefan/Latent heat=2", "Time/End=20"}));
  EXPECT_NEAR(masses(run).back(), masses(run).front(), 1e-5);
  EXPECT_NEAR(run.quantities.find("solid_fraction").value(), 0.4 + 3.0 / 2 * (0.16 + 0.005) / 2,
              1e-3);
}

// With little latent heat the front is stiff, and an explicit one would need millions of steps.
TEST_P(Stefan, AStiffFrontFindsItsSteadyPlace) {
  const RunResult run = solve(
      case_of(scheme() + Keys{"Equation/Type=stefan", "Mesh/Cells=10x6",
                              "Definitions=f = x - 0.3 - 0.05 * cos(pi * y)", "Stefan/Front=f",
                              "Equation/Initial value=f", "Stefan/Latent heat=0.01",
                              "Stefan/Solid conductivity=3", "Boundary/X min=dirichlet: -1",
                              "Boundary/X max=robin: 2; 8", "Time/End=1000"}));
  EXPECT_NEAR(run.quantities.find("solid_fraction").value(), 9.0 / 14,
              1e-5); // 3 / s = 4 / (1 - s + 1/2)
  EXPECT_LT(run[reported::steps].value(), 1000);
}

TEST_P(Stefan, ASourceHeatsEachPhaseByItsCapacity) {
  const Keys keys = slab + scheme() +
                    Keys{"Definitions=f = x - 0.3 - t / 4",
                         "Stefan/Front=f",
                         "Stefan/Exact front=f",
                         "Stefan/Liquid conductivity=2",
                         "Stefan/Liquid heat capacity=5",
                         "Stefan/Latent heat=4",
                         "Equation/Source=manufactured",
                         "Equation/Exact solution=if(f < 0, 3 * sin(f), exp(f) - 1)"};
  EXPECT_GE(observed_order(case_of(keys), "16,32"), 1.8);
}

TEST_P(Stefan, LawFiveServesToo) {
  for (const std::string speed : {"auto", "1"})
    EXPECT_LE(solve(shipped("stefan-oblique", scheme() + Keys{"Mesh/Dynamic/Law=quasi-uniform",
                                                              "Mesh/Dynamic/Equalising=" +
                                                                  speed}))[reported::front_error]
                  .value(),
              1e-3);
}

TEST_P(Stefan, ARunEndsWithItsFront) {
  const RunResult melted = attempt(case_of(
      slab + scheme() + Keys{"Stefan/Front=0.5 - x", "Boundary/X min=neumann: 1", "Time/End=10"}));
  EXPECT_THAT(melted.failure.value(), HasSubstr("the solid has vanished"));
  EXPECT_NEAR(masses(melted).back(), 0.5 + melted[reported::time].value(), 1e-4);

  EXPECT_THAT(attempt(case_of(slab + scheme() +
                              Keys{"Stefan/Front=x - 0.3", "Boundary/X min=dirichlet: 0.5",
                                   "Boundary/X max=dirichlet: 1"}))
                  .failure.value(),
              HasSubstr("the solid has vanished"));

  const RunResult touched = attempt(shipped("stefan-oblique", scheme() + Keys{"Time/End=1"}));
  EXPECT_THAT(touched.failure.value(),
              AllOf(HasSubstr("x = 1, y = 0"), HasSubstr("reaches the wall X max")));
  EXPECT_NEAR(touched[reported::time].value(), 0.75 / std::pow(2 * 0.620062633314, 2), 1e-3);

  EXPECT_THAT(attempt(shipped("stefan-corner", scheme() + Keys{"Time/End=1"})).failure.value(),
              HasSubstr("no longer be a grid line"));
}

TEST_P(Stefan, WhatCannotBeFittedIsRefused) {
  const auto complaint = [](const Keys &keys) {
    return refusal([&] { validate(shipped("stefan-oblique", scheme() + keys)); });
  };
  EXPECT_THAT(complaint({"Stefan/Front=x - 2"}), HasSubstr("outside the domain"));
  EXPECT_THAT(complaint({"Stefan/Front=x"}), HasSubstr("all is liquid"));
  EXPECT_THAT(complaint({"Stefan/Front=hypot(x - 0.5, y - 0.25) - 0.1"}), HasSubstr("Domain/Map"));
  EXPECT_THAT(complaint({"Stefan/Front=x - y - 0.7"}), HasSubstr("misses the grid line"));
  EXPECT_THAT(complaint({"Stefan/Front="}), HasSubstr("needs its initial front"));
  EXPECT_THAT(complaint({"Mesh/Cells=3"}), HasSubstr("at least 4 cells"));
  EXPECT_THAT(complaint({"Equation/Diffusivity=1"}), HasSubstr("section Stefan"));
  EXPECT_THAT(complaint({"Equation/Type=transport"}), HasSubstr("needs Equation/Type = stefan"));
  for (const std::string mover : {"fixed", "deformation", "conservation"})
    EXPECT_THAT(complaint({"Mesh/Mover=" + mover}), HasSubstr("needs dynamic-adaptation"));
}

TEST_P(Stefan, RandomFrontsAreFittedAndSweepExactAreas) {
  std::mt19937 random(GetParam() == "fd" ? 1 : 2);
  std::uniform_real_distribution<double> unit(-1, 1);
  for (int trial = 0; trial < 10; ++trial) {
    const std::string front =
        fmt::format("{} * ({} - 0.5 + {} * sin(3 * {} + {}))", unit(random), "xy"[trial % 2],
                    0.3 * unit(random), "yx"[trial % 2], unit(random));
    const Settings settings =
        case_of({"Equation/Type=stefan", "Stefan/Front=" + front, "Stefan/Exact front=" + front});
    const auto equation = read_equation(settings);
    const Block block(2, {9, 7});
    const std::unique_ptr<Mover> mover = settings[mover_key].create({*equation, settings, block});
    auto &grid = dynamic_cast<FrontGrid &>(*mover);
    const Range nodes = grid.layout().front_nodes(block);
    const Solution before{grid.initial().mesh, {}, 1, {&nodes, 1}};
    Quantities measured;
    equation->measure(before, Equation::Ending::reached, measured);
    EXPECT_LT(measured[reported::front_error].value(), 1e-12);

    Array advance = grid.lengths(before.mesh);
    std::generate(advance.begin(), advance.end(), [&] { return 0.02 * unit(random); });
    FrontGrid::State after = grid.initial();
    grid.move(grid.initial(), advance, 1, after);
    const Array swept = grid.swept(before.mesh, after.mesh);
    Quantities later;
    equation->measure({after.mesh, {}, 1, {&nodes, 1}}, Equation::Ending::reached, later);
    EXPECT_NEAR(later.find("solid_fraction").value() - measured.find("solid_fraction").value(),
                (grid.layout().solid == Side::lower ? 1 : -1) *
                    std::accumulate(swept.begin(), swept.end(), 0.0),
                1e-14);
  }
}

// Frank's sphere grows into a supercooled liquid, with the radius sqrt(t).
TEST_P(Stefan, ASphereGrowsAtSecondOrder) {
  const Keys sphere = {
      "Domain/Coordinates=spherical",
      "Domain/Upper corner=4",
      "Time/Start=1",
      "Time/End=2",
      std::string("Definitions=s = max(x / sqrt(t), 1); F = exp(-s^2/4) / s - sqrt(pi) / 2 * "
                  "erfc(s/2); F1 = exp(-1/4) - sqrt(pi) / 2 * erfc(1/2)"),
      "Equation/Exact solution=exp(1/4) / 2 * (F - F1)",
      "Stefan/Front=x - sqrt(t)",
      "Mesh/Mover=dynamic-adaptation"};
  EXPECT_NEAR(observed_order(case_of(slab + sphere + scheme()), "32,64"), 2, 0.25);
}

TEST_P(Stefan, AFluxWallSuppliesItsHeatToEitherPhase) {
  const RunResult run =
      solve(case_of(slab + scheme() +
                    Keys{"Stefan/Front=x - 0.4", "Stefan/Solid conductivity=3",
                         "Boundary/X min=flux: -1", "Boundary/X max=flux: 0.25", "Time/End=0.2"}));
  EXPECT_NEAR(masses(run).back() - masses(run).front(), -0.15, 1e-5);
}

} // namespace
} // namespace kinemesh::internal
