// Each assembled Jacobian against central differences of its residual, on a rough mesh that moves.

#include "support.h"

#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/scheme/stage_solver.h>

namespace kinemesh::internal {
namespace {

struct Setting {
  const char *scheme;
  int dimension;
  int degree;
  Keys keys;
};

class Jacobians : public testing::TestWithParam<Setting> {};

const Keys convection = {"Equation/Velocity=0.5 + y; -0.3*x", "Equation/Flux=u^2/2; x*sin(u)"};

// With little diffusion the elements are stabilised, and the cells upwinded.
INSTANTIATE_TEST_SUITE_P(
    Schemes, Jacobians,
    testing::Values(
        Setting{"fd-conservative", 1, 1, {}}, Setting{"fd-conservative", 2, 1, {}},
        Setting{"fd-conservative", 3, 1, {}}, Setting{"fd-cells", 1, 1, {}},
        Setting{"fd-cells", 2, 1, {}}, Setting{"fd-cells", 2, 1, {"Equation/Diffusivity=1e-3"}},
        Setting{"fe-supg", 1, 4, {"Equation/Flux=u^3/10"}}, Setting{"fe-supg", 2, 1, convection},
        Setting{"fe-supg", 2, 2, convection}, Setting{"fe-supg", 3, 1, {}},
        Setting{"fe-supg", 2, 1,
                convection + Keys{"Equation/Diffusivity=1e-3", "Boundary/Default=dirichlet: 1",
                                  "Boundary/X min=default"}}));

TEST_P(Jacobians, AreTheDerivativesOfTheirResiduals) {
  const auto &[name, dimension, degree, keys] = GetParam();
  const Settings settings =
      case_of(Keys{"Dimension=" + std::to_string(dimension), std::string("Scheme/Type=") + name,
                   "Scheme/Degree=" + std::to_string(degree), "Equation/Diffusivity=1 + u^2 + x",
                   "Equation/Source=x*u - u^3", "Equation/Initial value=1 + 0.3*sin(4*x)",
                   "Boundary/X min=robin: 2; 1"} +
              keys);
  const auto equation = read_equation(settings);
  const Block block(dimension, {5, 4, 3});
  std::mt19937 random(4);
  const Mesh start = random_mesh(block, 0.15, random);
  const Mesh end = random_mesh(block, 0.15, random);
  const auto scheme = settings[scheme_key].create({*equation, settings, start});
  Discretisation &space = dynamic_cast<MethodOfLines &>(*scheme).space();
  State state = space.setup().blank;
  space.start(0, state);
  space.show(start, state);
  space.accept(state.y());

  const Step step{0, 0.02, start, end};
  space.begin(step);
  Array known;
  space.content(0, state.y(), known);
  const std::array earlier = {EarlierValue{1, 0, &state.y()}};
  const Stage stage{step.size, 1, 1 / step.size, &known, earlier, 1, 0.5};
  Array u = state.y();
  space.solve(stage, u);

  const bool in_cells = !state.unknowns.empty();
  SparseMatrix jacobian(in_cells ? Block(dimension, {4, 3, 2}) : block, degree);
  const Block &compact = jacobian.support();
  const Block &layout = in_cells ? compact : state.fields.front().support;
  auto &equations = dynamic_cast<StageEquations &>(space);
  Array residual = u;
  equations.assemble(stage, u, {residual, &jacobian, 0});

  Array direction = compact.make_array();
  std::ranges::generate(direction,
                        [&] { return std::uniform_real_distribution<double>(-1, 1)(random); });
  Array product = direction;
  jacobian.multiply(direction.data(), product.data());
  const double size = largest_magnitude(product);
  for (const double shift : {-1e-6, 1e-6}) {
    Array shifted = u;
    for_each_index(compact.node_range(), [&](const Index &i) {
      shifted[layout.offset(i)] += shift * direction[compact.offset(i)];
    });
    equations.assemble(stage, shifted, {residual, nullptr, 1});
    for_each_index(compact.node_range(), [&](const Index &i) {
      product[compact.offset(i)] -= residual[layout.offset(i)] / (2 * shift);
    });
  }
  EXPECT_GT(size, 0.1);
  EXPECT_LT(largest_magnitude(product), 1e-7 * size);
}

} // namespace
} // namespace kinemesh::internal
