#include "support.h"

#include <cmath>

namespace kinemesh::internal {
namespace {

const Keys in_cells = {"Scheme/Centring=cells", "Equation/Diffusivity=0.1", "Mesh/Cells=12",
                       "Time/End=0.5"};

Keys wobbling(int dimension) {
  return in_cells +
         Keys{"Dimension=" + std::to_string(dimension), "Mesh/Mover=prescribed", wobble(dimension)};
}

/// Relative, in the cell at the top wall that is nearest to its middle. There u = exp(-s / delta).
double first_cell_error(const Keys &keys) {
  const RunResult run = solve(shipped("wall-layers", keys));
  EXPECT_LT(run[reported::balance_defect].value(), 1e-13);
  const Snapshot &state = run.last_state.value();
  const CellPoint centre{Locator(state.mesh).find({0.5, 0.5})->cell, {0.5, 0.5}};
  return std::abs(state.fields[0].value(centre) /
                      std::exp((position(state.mesh, centre)[1] - 0.5) / std::sqrt(1e-3)) -
                  1);
}

TEST(Layers, TheWallLayerIsResolved) {
  EXPECT_NEAR(first_cell_error({"Mesh/Mover=fixed"}), 0.18, 0.005);
  EXPECT_LE(first_cell_error({}), 0.03);
  EXPECT_LE(first_cell_error({"Mesh/Dynamic/Equalising=0.03"}), 0.03);
  EXPECT_LE(first_cell_error({"Mesh/Mover=deformation"}), 0.12);
}

TEST(Layers, TheDiagonalLayerIsResolved) {
  EXPECT_NEAR(
      solve(shipped("diagonal-layer", {"Mesh/Mover=fixed"}))[reported::centre_error].value(), 0.030,
      0.001);
  for (const std::string key : {"Time/End=30", "Time/End=steady", "Mesh/Mover=deformation"}) {
    const RunResult run = solve(shipped("diagonal-layer", {key}));
    EXPECT_LE(run[reported::centre_error].value(), 0.015) << key;
    EXPECT_LT(run[reported::balance_defect].value_or(0), 1e-13) << key;
  }
}

TEST(Layers, NodesStayOnAHeldLineWithoutSymmetry) {
  const Keys keys = {"Boundary/Held line=x - 0.25",
                     "Boundary/Held value=1",
                     "Equation/Diffusivity=1e-3",
                     "Equation/Source=-u",
                     "Equation/Exact solution=exp(-abs(x - 0.25) / sqrt(1e-3))",
                     "Equation/Initial value=0",
                     "Time/End=20",
                     "Mesh/Cells=24x4"};
  for (const std::string scheme :
       {"Scheme/Centring=cells", "Scheme/Centring=nodes", "Scheme/Type=fe"}) {
    const RunResult run = solve(case_of(keys + Keys{scheme, "Mesh/Mover=dynamic-adaptation"}));
    const Mesh &mesh = run.last_state.value().mesh;
    EXPECT_NEAR(mesh.x[0][mesh.block.offset({6, 2})], 0.25, 1e-14);
    EXPECT_LT(2 * run.errors->l2,
              solve(case_of(keys + Keys{scheme, "Mesh/Mover=fixed"})).errors->l2)
        << scheme;
  }
  EXPECT_THAT(study(StudyKind::single, case_of(keys)).front().failure.value(),
              HasSubstr("takes the nodes off"));
  EXPECT_THAT(refusal([&] { validate(case_of(keys + Keys{"Mesh/Cells=10"})); }),
              HasSubstr("between two nodes"));
  EXPECT_THAT(refusal([&] { validate(case_of(keys + Keys{"Boundary/Held line=x + 1"})); }),
              HasSubstr("does not change its sign"));
}

TEST(Layers, CellsKeepConstantsAndMassOnAMovingMesh) {
  for (const int dimension : {1, 2})
    for (const std::string method : {"Time/Method=explicit", "Time/Method=imex"}) {
      const Keys keys = wobbling(dimension) + Keys{method};
      EXPECT_LT(solve(case_of(keys + Keys{"Equation/Exact solution=1"})).errors->max, 1e-13);
      const RunResult closed = solve(
          case_of(keys + Keys{"Equation/Initial value=1 + x^2", "Equation/Diffusivity=u^2 / 20"}));
      EXPECT_NEAR(masses(closed).back(), masses(closed).front(), 1e-13);
    }
}

TEST(Layers, CellsAreExactForLinearSolutions) {
  const std::string grid =
      "Mesh/Initial grid=x + 0.1 * sin(pi * x) * cos(3 * y); y + 0.1 * sin(pi * y) * x";
  for (const std::string wall : {"exact", "neumann: exact", "robin: 2; exact"})
    EXPECT_LT(solve(case_of(in_cells + Keys{"Equation/Exact solution=1 + 2 * x - 3 * y",
                                            "Boundary/Default=" + wall, "Boundary/Y max=exact",
                                            "Mesh/Mover=fixed", grid, "Time/End=steady"}))
                  .errors->max,
              1e-8)
        << wall;
}

TEST(Layers, CellsAreOfSecondOrder) {
  for (const int dimension : {1, 2})
    for (const std::string key :
         {"Boundary/Default=exact", "Boundary/Default=robin: 1; exact", "Time/Method=explicit",
          "Equation/Diffusivity=(1 + x * u^2) / 10"})
      EXPECT_GE(observed_order(case_of(wobbling(dimension) +
                                       Keys{key, "Equation/Source=manufactured",
                                            std::string("Equation/Exact solution=sin(3 * x + t)") +
                                                (dimension == 2 ? " * cos(2 * y)" : "")}),
                               "12,24"),
                1.8)
          << key;
}

TEST(Layers, TheLawFollowsAMovingFrontInAnyUnits) {
  const Keys keys = {"Mesh/Cells=24", "Time/End=0.5", "Scheme/Type=fe"};
  EXPECT_LT(
      5 * solve(shipped("burgers-front", keys + Keys{"Mesh/Mover=dynamic-adaptation"})).errors->l2,
      solve(shipped("burgers-front", keys + Keys{"Mesh/Mover=fixed"})).errors->l2);

  const Mesh plain = solve(shipped("wall-layers")).last_state->mesh;
  Mesh scaled = solve(shipped("wall-layers",
                              {"Domain/Upper corner=1000, 500", "Equation/Diffusivity=1e6",
                               "Equation/Source=-1000 * u", "Time/End=0.03", "Time/Outputs=0.001",
                               "Boundary/X min=dirichlet: 1e-4", "Boundary/Y max=dirichlet: 1e-4",
                               "Equation/Reference=formula"}))
                    .last_state->mesh;
  for (Array &x : scaled.x)
    for (double &value : x)
      value /= 1000;
  EXPECT_LT(largest_difference(plain, scaled), 1e-5);
}

TEST(Layers, TheQuasiUniformLawLeavesAUniformGridAlone) {
  EXPECT_NEAR(
      solve(shipped("wall-layers", {"Mesh/Dynamic/Law=quasi-uniform"}))[reported::min_jacobian]
          .value(),
      1, 1e-12);
  EXPECT_THAT(refusal([] { validate(shipped("wall-layers", {"Mesh/Dynamic/Law=simplified"})); }),
              HasSubstr("solution-driven"));
  EXPECT_THAT(refusal([] { validate(shipped("whirlpool", {"Scheme/Centring=cells"})); }),
              HasSubstr("without velocity"));
}

} // namespace
} // namespace kinemesh::internal
