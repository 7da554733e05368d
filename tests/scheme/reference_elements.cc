// The scheme dealii, against fe and against exact solutions.

#include "support.h"

namespace kinemesh::internal {
namespace {

/// The L2 difference between the two schemes on one moving mesh.
double difference_from_fe(const Keys &keys, const std::string &mover) {
  const RunResult run =
      study(StudyKind::comparison, case_of(keys),
            {.schemes = option("fe,dealii"), .movers = option(mover), .shared_mesh = true})
          .back();
  EXPECT_GT(run.errors.value().l2, 1e-6) << "the problem is too easy to tell schemes apart";
  return run.difference.value().l2;
}

/// A front with all terms of the equation, and all kinds of walls.
Keys all_terms(int dimension, int degree, int cells) {
  const auto first = [&](const Keys &components) {
    std::string vector = components[0];
    for (int d = 1; d < dimension; ++d)
      vector += ";" + components[d];
    return vector;
  };
  return {"Dimension=" + std::to_string(dimension),
          "Scheme/Degree=" + std::to_string(degree),
          "Mesh/Cells=" + std::to_string(cells),
          "Equation/Velocity=" + first({"0.5 + x*t", "-0.3*x", "0.2"}),
          "Equation/Flux=" + first({"u^2/2", "x*sin(u)", "u/10"}),
          "Equation/Diffusivity=0.02*(1 + u^2)",
          "Equation/Source=manufactured",
          "Equation/Exact solution=tanh(5*(" + std::string(dimension == 1 ? "x" : "0.7*x + 0.3*y") +
              " - 0.4 - t/2))",
          "Boundary/X min=robin: 2 + t; exact",
          "Boundary/X max=neumann: exact",
          "Scheme/Limiting=off",
          "Time/End=0.1"};
}

// Both stop their iterations at a residual of about 1e-8.
TEST(ReferenceElements, EqualTheFastElementsOnASharedMovingMesh) {
  for (const int degree : {1, 2, 3, 4}) {
    EXPECT_LT(difference_from_fe(all_terms(1, degree, 8), "deformation"), 2e-7) << degree;
    EXPECT_LT(difference_from_fe(all_terms(2, degree, 12 / degree + 1), "deformation"), 2e-7)
        << degree;
  }
  for (const int degree : {1, 2})
    EXPECT_LT(difference_from_fe(all_terms(3, degree, 5 - degree) + Keys{wobble(3)}, "prescribed"),
              2e-7)
        << degree;
}

TEST(ReferenceElements, EqualTheFastElementsInASteadyState) {
  const Keys keys = {"Time/End=steady",
                     "Mesh/Cells=12",
                     "Equation/Diffusivity=0.1*(1 + u^2)",
                     "Equation/Velocity=0.3; 1",
                     "Equation/Exact solution=sin(3*x)*exp(y)",
                     "Equation/Source=manufactured",
                     "Equation/Initial value=0"};
  EXPECT_LT(difference_from_fe(keys, "deformation"), 2e-7);
}

// Straight edges would leave second order, since the data are right only on the circles.
TEST(ReferenceElements, CurvedCellsGiveTheFullOrderInAnAnnulus) {
  const Keys keys = {"Scheme/Type=dealii",
                     "Mesh/Mover=fixed",
                     "Time/End=steady",
                     "Domain/Lower corner=1, 0",
                     "Domain/Upper corner=2, 2*pi",
                     "Domain/Map=x*cos(y); x*sin(y)",
                     "Equation/Diffusivity=1",
                     "Equation/Exact solution=log2(hypot(x, y))",
                     "Equation/Initial value=0",
                     "Boundary/Default=neumann: 0",
                     "Boundary/X min=dirichlet: 0",
                     "Boundary/X max=dirichlet: 1"};
  for (const int degree : {1, 2, 3, 4})
    EXPECT_NEAR(observed_order(case_of(keys + Keys{"Scheme/Degree=" + std::to_string(degree)}),
                               "6x18,12x36"),
                degree + 1.1, 0.2);
}

TEST(ReferenceElements, RefuseWhatIsNoTransportEquation) {
  for (const char *name : {"cavity", "stefan-corner", "porous-medium"})
    EXPECT_THAT(refusal([&] { solve(shipped(name, {"Scheme/Type=dealii"})); }),
                AllOf(HasSubstr("dealii does not serve"), HasSubstr("use fd or fe")));
}

} // namespace
} // namespace kinemesh::internal
