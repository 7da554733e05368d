// Single kernels and solvers, each beside the plainest thing that could stand in its place.

#include "benchmark.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/solver/poisson.h>

#include <fmt/format.h>
#include <muParser.h>

#include <random>
#include <sstream>

namespace kinemesh::internal {
namespace {

/// muparser has no definitions, so it gets the formula written out, as deal.II's FunctionParser
/// would. It also gets a second chance with assignments, which let it compute each part once.
void formulas(Findings &findings) {
  constexpr int count = 100'000;
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-4, 4);
  VectorArray x = {Array(count), Array(count), {}};
  for (Array &coordinate : x)
    std::generate(coordinate.begin(), coordinate.end(), [&] { return uniform(random); });
  VectorArray velocity = x;

  const CoefficientEvaluator evaluator(read_equation(shipped("whirlpool", {}))->scalar().velocity,
                                       2);
  const double ours = best_seconds(
      20, [&] { evaluator.evaluate(arguments_at(x, 0, 0), count, pointers(velocity)); });

  const auto muparser = [&](const std::string &expression) {
    std::array<double, 4> variables{};
    mu::Parser parser;
    for (std::size_t k = 0; k < variables.size(); ++k)
      parser.DefineVar(std::array{"x", "y", "r", "omega"}[k], &variables[k]);
    parser.SetExpr(expression);
    return best_seconds(5, [&] {
      for (int i = 0; i < count; ++i) {
        variables = {x[0][i], x[1][i]};
        int results = 0;
        const double *const values = parser.Eval(results);
        velocity[0][i] = values[results - 2];
        velocity[1][i] = values[results - 1];
      }
    });
  };
  const std::string r = "sqrt(x^2 + y^2 + 1e-30)";
  const auto omega = [](const std::string &radius) {
    return fmt::format("tanh({0}) / (0.385 * {0} * cosh({0})^2)", radius);
  };
  const double written_out = muparser(fmt::format("{0} * y, -{0} * x", omega(r)));
  const double with_assignments =
      muparser(fmt::format("r = {}, omega = {}, omega * y, -omega * x", r, omega("r")));

  findings.ratios.push_back({"whirlpool velocity: muparser / ours", written_out, ours, ">= 20"});
  findings.ratios.push_back({"the same, muparser with assignments", with_assignments, ours});
}

/// A stage of pure advection reads u, u at the start of the step and two speeds, and writes one
/// array.
void stage_against_stream(Findings &findings) {
  constexpr int cells = 2048;
  const double stage = stage_seconds("whirlpool", cells);
  std::vector<Array> arrays(5, Array(Block(2, {cells, cells}).size(), 1));
  const double stream = best_seconds(10, [&] {
    for_all(arrays[0], [next = arrays[0].data(), a = arrays[1].data(), b = arrays[2].data(),
                        c = arrays[3].data(),
                        d = arrays[4].data()](Offset i) { next[i] = a[i] + b[i] + c[i] + d[i]; });
  });
  findings.ratios.push_back(
      {"advective stage at 2048^2 / streaming its five arrays", stage, stream, "<= 3"});
  findings.ratios.push_back({"conservative stage (burgers-front) at 2048^2 / the same loop",
                             stage_seconds("burgers-front", cells), stream, "<= 10"});
}

void gas_against_scalar(Findings &findings) {
  constexpr int cells = 512;
  findings.ratios.push_back({"stage of a gas at 512^2 / conservative stage",
                             stage_seconds("isentropic-vortex", cells),
                             stage_seconds("burgers-front", cells), "<= 6"});
}

void vector_against_scalar(Findings &findings) {
  std::istringstream scalar(run_child({KINEMESH_SCALAR_KERNELS}, findings).value().output);
  const std::array<double, 3> ours = kernel_seconds();
  const std::array names = {"advective stage", "conservative stage", "whirlpool velocity"};
  for (std::size_t k = 0; k < names.size(); ++k) {
    double seconds = 0;
    scalar >> seconds;
    findings.ratios.push_back(
        {fmt::format("{} at 256^2: scalar / SIMD", names[k]), seconds, ours[k], ">= 3"});
  }
}

void poisson_solvers(Findings &findings) {
  constexpr int cells = 1024;
  const PoissonProblem problem{{2, {cells, cells}}, {1.0 / cells, 1.0 / cells}, {}};
  Array load = problem.block.make_array();
  std::mt19937 random(1);
  std::ranges::generate(load,
                        [&] { return std::uniform_real_distribution<double>(-1, 1)(random); });
  Array solution = load;
  const auto seconds = [&](const std::string &name) {
    const auto solver =
        make_poisson_solver(shipped("ring", {"Mesh/Poisson solver=" + name}), problem);
    return best_seconds(5, [&] { solver->solve(load, solution); });
  };
  findings.ratios.push_back(
      {"Poisson solve at 1024^2: multigrid / dct", seconds("multigrid"), seconds("dct"), "<= 10"});
}

} // namespace

void kernels(Findings &findings) {
  stage_against_stream(findings);
  gas_against_scalar(findings);
  vector_against_scalar(findings);
  formulas(findings);
  poisson_solvers(findings);
}

} // namespace kinemesh::internal
