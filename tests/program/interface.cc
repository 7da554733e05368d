#include "support.h"

#include <kinemesh/grid/tensor.h>
#include <kinemesh/kinemesh.h>
#include <kinemesh/mover/monitor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

kinemesh::Run run_of(const Case &problem) {
  const Scratch scratch;
  Case quick = problem;
  return Session(1)
      .run(quick.set("Output/Formats", "none"), {.output = scratch / "out", .quiet = true})
      .runs.at(0);
}

TEST(Interface, FunctionsInCodeGiveWhatTheirFormulasDo) {
  Case written("written");
  written.set("Mesh/Cells", 12)
      .set("Mesh/Mover", "fixed")
      .set("Time/End", 0.2)
      .set("Equation/Source", "manufactured");
  Case coded = written;
  written.set("Equation/Diffusivity", "1 + u^2").set("Equation/Exact solution", "sin(3*x + y - t)");
  coded.define("d", [](double u) { return 1 + u * u; })
      .define("wave", [](double x, double y, double t) { return std::sin(3 * x + y - t); })
      .set("Equation/Diffusivity", "d(u)")
      .set("Equation/Exact solution", "wave(x, y, t)");
  const double error = run_of(written).errors.value().l2;
  EXPECT_NEAR(run_of(coded).errors.value().l2, error, 1e-4 * error);
  EXPECT_THAT(refusal([&] { run_of(coded.set("Equation/Diffusivity", "d(u, x)")); }),
              AllOf(HasSubstr("Equation/Diffusivity"), HasSubstr("argument")));
}

TEST(Interface, ASystemShowsEachFieldAndItsErrors) {
  const kinemesh::Run run = run_of(Case("pair")
                                       .set("Dimension", 1)
                                       .set("Mesh/Cells", 16)
                                       .set("Time/End", 0.5)
                                       .set("Equation/Fields", "a, b")
                                       .set("Equation/Field a/Source", "b")
                                       .set("Equation/Field a/Exact solution", "x * sin(t)")
                                       .set("Equation/Field b/Source", "-a")
                                       .set("Equation/Field b/Exact solution", "x * cos(t)"));
  EXPECT_EQ(run.field_errors.at("a").l2, run.errors.value().l2);
  EXPECT_LT(run.field_errors.at("b").max, 1e-3);
  EXPECT_NEAR(run.fields.at("a").values.back(), std::sin(0.5), 1e-3);
  EXPECT_NEAR(run.fields.at("b").values.back(), std::cos(0.5), 1e-3);
}

TEST(Interface, TheLastGridHoldsTheSolution) {
  const Grid grid = run_of(Case("plane")
                               .set("Mesh/Cells", "6x4")
                               .set("Scheme/Type", "fe")
                               .set("Scheme/Degree", 2)
                               .set("Mesh/Mover", "fixed")
                               .set("Equation/Diffusivity", 1)
                               .set("Equation/Exact solution", "x + 3*y"))
                        .last.value();
  const std::size_t node = grid.number({3, 1});
  EXPECT_EQ(grid.positions.at(node), (Point{0.5, 0.25}));
  EXPECT_NEAR(grid.values.at(node), 1.25, 1e-10);
  EXPECT_NEAR(grid.gradients.at(node)[1], 3, 1e-10);
}

TEST(Interface, AnOutsideMonitorGivesTheMeshOfTheSameOneInside) {
  add_monitor("slope", "|grad u|", [](const Grid &grid, std::span<double> feature) {
    std::ranges::transform(grid.gradients, feature.begin(),
                           [](const Point &g) { return std::hypot(g[0], g[1]); });
  });
  Case whirlpool = Case::read("whirlpool")
                       .set("Mesh/Cells", 16)
                       .set("Time/End", 0.5)
                       .set("Mesh/Monitor/Type", "gradient")
                       .set("Mesh/Monitor/Smoothing", 4);
  const Grid inside = run_of(whirlpool).last.value();
  const Grid outside = run_of(whirlpool.set("Mesh/Monitor/Type", "slope")).last.value();
  for (std::size_t node = 0; node < inside.positions.size(); ++node)
    EXPECT_LT(distance(inside.positions[node], outside.positions[node]), 1e-9);
}

TEST(Interface, AnOutsideMoverKeepsToTheWallsOfACurvedDomain) {
  add_mover("drift", "all nodes drift",
            [](const Grid &, double, double step, std::span<Point> positions) {
              for (Point &position : positions)
                position = {position[0] + 0.05 * step, position[1] - 0.05 * step};
            });
  const kinemesh::Run run = run_of(Case("ring")
                                       .set("Domain/Map", "(1 + x) * cos(y); (1 + x) * sin(y)")
                                       .set("Mesh/Cells", 8)
                                       .set("Mesh/Mover", "drift")
                                       .set("Equation/Diffusivity", 1)
                                       .set("Equation/Exact solution", 2));
  const Grid &grid = run.last.value();
  EXPECT_LT(run.errors.value().max, 1e-11);
  EXPECT_LT(distance(grid.positions[grid.number({0, 4})], {std::cos(0.45), std::sin(0.45)}), 1e-12);
  EXPECT_LT(
      distance(grid.positions[grid.number({4, 4})], {1.55 * std::cos(0.45), 1.55 * std::sin(0.45)}),
      1e-12);
}

TEST(Interface, MistakesAreNamed) {
  EXPECT_THAT(refusal([] { Case("mine").set("Time/Edn", 1); }),
              AllOf(HasSubstr("mine"), HasSubstr("Time/End")));
  EXPECT_THAT(refusal([] { add_mover("fixed", "", {}); }), HasSubstr("already"));
  EXPECT_THAT(refusal([] { add_mover("../up", "", {}); }), HasSubstr("small letters"));
  add_monitor("negative", "", [](const Grid &, std::span<double> feature) { feature[0] = -1; });
  EXPECT_THAT(refusal([] { run_of(Case::read("whirlpool").set("Mesh/Monitor/Type", "negative")); }),
              HasSubstr("not negative"));
  add_mover("folding", "", [](const Grid &grid, double, double, std::span<Point> positions) {
    positions[grid.number({1, 1})] = {3, 3};
  });
  EXPECT_THAT(run_of(Case::read("whirlpool").set("Mesh/Cells", 8).set("Mesh/Mover", "folding"))
                  .failure.value(),
              HasSubstr("tangles"));
}

/// Takes back what a test adds to a registry.
template <typename Interface>
class KeptRegistry {
public:
  ~KeptRegistry() { const_cast<decltype(entries_) &>(Registry<Interface>::entries()) = entries_; }

private:
  std::vector<typename Registry<Interface>::Entry> entries_ = Registry<Interface>::entries();
};

TEST(Interface, TheUsersNamesWinOverBuiltInOnes) {
  const KeptRegistry<Mover> movers;
  const KeptRegistry<Monitor> monitors;
  Case whirlpool = Case::read("whirlpool")
                       .set("Mesh/Cells", 8)
                       .set("Time/End", 0.5)
                       .set("Mesh/Monitor/Strength", 2);
  const Grid automatic = run_of(whirlpool).last.value();
  const Grid uniform = run_of(Case(whirlpool).set("Mesh/Mover", "fixed")).last.value();
  const auto gap = [](const Grid &a, const Grid &b) {
    return distance(a.positions[a.number({3, 3})], b.positions[b.number({3, 3})]);
  };
  ASSERT_GT(gap(automatic, uniform), 0.01);

  add_monitor("gradient", "flat",
              [](const Grid &, std::span<double> feature) { std::ranges::fill(feature, 1); });
  EXPECT_LT(gap(run_of(Case(whirlpool).set("Mesh/Monitor/Type", "gradient")).last.value(), uniform),
            1e-9);
  EXPECT_EQ(gap(run_of(whirlpool).last.value(), automatic), 0) << "auto means the library's own";

  add_mover("deformation-classic", "at rest",
            [](const Grid &, double, double, std::span<Point>) {});
  EXPECT_EQ(gap(run_of(whirlpool.set("Mesh/Mover", "deformation-classic")).last.value(), uniform),
            0);
  EXPECT_THAT(refusal([] { add_mover("deformation-classic", "", {}); }), HasSubstr("already"));
}

TEST(Interface, DefinitionsHideBuiltInNames) {
  const Case hiding = Case("hiding")
                          .set("Definitions", "pi = 3; u_x = 4; erf = 5")
                          .set("Mesh/Cells", 4)
                          .set("Mesh/Mover", "fixed")
                          .set("Equation/Initial value", "pi + u_x + erf");
  EXPECT_EQ(run_of(hiding).last.value().values.front(), 12);
}

} // namespace
} // namespace kinemesh::internal
