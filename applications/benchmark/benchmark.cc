// Speed and memory on one thread, as ratios measured within this run.

#include <kinemesh/base/stopwatch.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/output/table.h>
#include <kinemesh/simulation/simulation.h>

#include <fmt/format.h>
#include <malloc.h>
#include <muParser.h>

#include <random>

namespace kinemesh::internal {
namespace {

template <typename Work>
double best_seconds(int repeats, const Work &work) {
  double best = std::numeric_limits<double>::infinity();
  for (int k = 0; k < repeats; ++k) {
    double seconds = 0;
    {
      const Stopwatch watch(seconds);
      work();
    }
    best = std::min(best, seconds);
  }
  return best;
}

/// muparser has no definitions, so it gets the formula written out, as deal.II's FunctionParser
/// would. It also gets a second chance with assignments, which let it compute each part once.
void formulas() {
  constexpr int count = 100'000;
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-4, 4);
  VectorArray x = {Array(count), Array(count), {}};
  for (Array &coordinate : x)
    std::generate(coordinate.begin(), coordinate.end(), [&] { return uniform(random); });
  VectorArray velocity = x;

  const CoefficientEvaluator evaluator(Problem(read_case_file(find_case("whirlpool"))).velocity, 2);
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

  Table table{{{"whirlpool velocity"},
               {"ns per point", Table::Style::fixed, 1},
               {"ratio", Table::Style::fixed, 1}}};
  for (const auto &[name, seconds] : {std::pair("kinemesh", ours),
                                      {"muparser, written out", written_out},
                                      {"muparser, with assignments", with_assignments}})
    table.rows.push_back({name, 1e9 * seconds / count, seconds / ours});
  fmt::print("{}\n", table.text());
}

double bytes_in_use() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

/// Linear growth shows as the same cost per unknown on all meshes.
void scaling(const std::string &name, const std::vector<std::string> &keys,
             const std::vector<int> &meshes, Table &table) {
  constexpr int steps_to_settle = 8;
  constexpr int steps = 10;
  for (const std::string scheme : {"fd", "fe"})
    for (const int cells : meshes) {
      Settings settings = read_case_file(find_case(name));
      for (const std::string &key : keys)
        settings.assign(key);
      settings.assign("Scheme/Type=" + scheme);
      settings.assign(fmt::format("Mesh/Cells={}", cells));

      const double before = bytes_in_use();
      Simulation simulation(settings);
      simulation.start();
      const auto advance = [&](int count) {
        for (int step = 0; step < count; ++step)
          simulation.advance(simulation.problem().end_time.value());
      };
      advance(steps_to_settle);
      const double seconds = best_seconds(1, [&] { advance(steps); });
      const auto unknowns = static_cast<double>(simulation.mesh().block.node_range().count());
      table.rows.push_back({name, scheme, unknowns, 1e9 * seconds / steps / unknowns,
                            (bytes_in_use() - before) / unknowns});
    }
}

} // namespace
} // namespace kinemesh::internal

int main() try {
  using namespace kinemesh::internal;
  const Runtime runtime;
  Runtime::use_threads(1);
  formulas();
  Table table{{{"moving mesh"},
               {"scheme"},
               {"unknowns", Table::Style::count},
               {"ns per step and unknown", Table::Style::count},
               {"bytes per unknown", Table::Style::count}}};
  scaling("whirlpool", {}, {80, 160, 320}, table);
  scaling("burgers-front", {"Time/Method=imex"}, {80, 160, 320}, table);
  scaling("drifting-blob", {"Time/End=2"}, {20, 48}, table);
  scaling("burgers-sine", {}, {200, 2000}, table);
  scaling("porous-medium-general", {}, {200, 2000}, table);
  fmt::print("{}", table.text());
} catch (const std::exception &error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
