#include "support.h"

namespace kinemesh::internal {
namespace {

struct Setting {
  int dimension;
  const char *scheme;
  int degree;
};

class Invariants : public testing::TestWithParam<Setting> {
protected:
  static Keys moving() {
    const auto [dimension, scheme, degree] = GetParam();
    return {"Dimension=" + std::to_string(dimension),
            std::string("Scheme/Type=") + scheme,
            "Scheme/Degree=" + std::to_string(degree),
            dimension == 3 ? "Mesh/Cells=4" : "Mesh/Cells=12",
            "Mesh/Mover=prescribed",
            wobble(dimension)};
  }

  /// The same component for each direction, with X standing for that direction's coordinate.
  static std::string each(const std::string &component) {
    std::string vector;
    for (int d = 0; d < GetParam().dimension; ++d) {
      vector.append(d == 0 ? "" : "; ").append(component);
      std::replace(vector.begin(), vector.end(), 'X', *axis_names[d]);
    }
    return vector;
  }
};

INSTANTIATE_TEST_SUITE_P(Schemes, Invariants,
                         testing::Values(Setting{1, "fd", 1}, Setting{2, "fd", 1},
                                         Setting{3, "fd", 1}, Setting{1, "fe", 1},
                                         Setting{2, "fe", 1}, Setting{3, "fe", 1},
                                         Setting{2, "fe", 2}, Setting{3, "fe", 2},
                                         Setting{1, "dealii", 3}, Setting{2, "dealii", 2},
                                         Setting{3, "dealii", 1}));

TEST_P(Invariants, AConstantStaysConstantOnAMovingMesh) {
  const Keys advection =
      moving() + Keys{"Equation/Velocity=" + each("1 + sin(3*X + t)"), "Equation/Exact solution=1"};
  const Keys all_terms =
      advection + Keys{"Equation/Flux=" + each("u^3"), "Equation/Diffusivity=0.02*(1 + u*x)",
                       "Boundary/X max=neumann: 0"};
  for (const Keys &keys :
       {advection, advection + Keys{"Scheme/Upwinding=eno2"},
        all_terms + Keys{"Time/Method=explicit"}, all_terms + Keys{"Time/Method=imex"}}) {
    const RunResult run = solve(case_of(keys));
    EXPECT_LT(run.errors.value().max, 1e-12) << keys.back();
    EXPECT_LT(run[reported::min_jacobian].value(), 0.9);
  }
}

TEST_P(Invariants, MassIsConservedInAClosedBox) {
  // dealii conserves it as far as it solves its equations.
  const double tolerance = std::string(GetParam().scheme) == "dealii" ? 1e-9 : 1e-12;
  const Keys closed =
      moving() + Keys{"Equation/Flux=" + each("sin(pi*X) * u^2 / 4"),
                      "Equation/Diffusivity=0.02*(1 + u^2)",
                      "Equation/Initial value=1 + exp(-20*(x - 0.4)^2)", "Time/End=0.5"};
  for (const Keys &keys : {closed + Keys{"Time/Method=explicit"}, closed + Keys{"Time/Method=imex"},
                           closed + Keys{"Mesh/Mover=deformation"}}) {
    const RunResult run = solve(case_of(keys));

    ASSERT_NEAR(masses(run).front(), 1.39, 0.03);
    for (const double mass : masses(run))
      ASSERT_NEAR(mass, masses(run).front(), tolerance) << keys.back();
  }
}

TEST_P(Invariants, AnAttemptThatIsNotAcceptedLeavesNoTrace) {
  const Settings settings =
      case_of(moving() + Keys{"Equation/Flux=" + each("u^2"), "Equation/Diffusivity=0.01",
                              "Equation/Initial value=sin(3*x)", "Scheme/Linear solver=direct"});
  const auto equation = read_equation(settings);
  const Block block(equation->dimension, settings[cells_key]);
  const Mesh start = Mesh::uniform(block, equation->domain.box());
  std::mt19937 random(6);
  const Mesh end = random_mesh(block, 0.05, random);
  const Mesh elsewhere = random_mesh(block, 0.1, random);

  std::vector<Field> results;
  for (const bool detour : {false, true}) {
    const Scheme::Context context{*equation, settings, start};
    const auto scheme = choose_discretisation(settings[scheme_key], context).create(context);
    scheme->start(0);
    if (detour)
      scheme->attempt({0, 0.004, start, elsewhere});
    scheme->attempt({0, 0.002, start, end});
    scheme->accept();
    results.push_back(scheme->solution(Which::accepted).fields.front());
  }
  EXPECT_LT(largest_difference(results[0].support, results[0].values, results[1].values),
            3e-8); // the solvers' tolerance
}

} // namespace
} // namespace kinemesh::internal
