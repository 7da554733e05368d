// kinemesh_benchmark [PART...]: speed and memory on one thread, as ratios within this run.

#include "benchmark.h"

#include <kinemesh/base/machine.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/output/files.h>
#include <kinemesh/settings/readers.h>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <fstream>
#include <thread>

namespace kinemesh::internal {
namespace {

using Json = nlohmann::ordered_json;
using Style = Table::Style;

constexpr int benchmark_format = 1;

Json rows_of(const Table &table) {
  Json rows = Json::array();
  for (const auto &cells : table.rows) {
    Json &row = rows.emplace_back();
    for (std::size_t c = 0; c < cells.size(); ++c)
      if (const auto *const number = std::get_if<double>(&cells[c]))
        row[table.columns[c].heading] = *number;
      else if (const auto *const text = std::get_if<std::string>(&cells[c]))
        row[table.columns[c].heading] = *text;
  }
  return rows;
}

Json machine() {
  std::string processor = "unknown";
  std::ifstream list("/proc/cpuinfo");
  for (std::string line; std::getline(list, line);)
    if (line.starts_with("model name"))
      processor = line.substr(line.find(':') + 2);
  return {{"processor", processor},
          {"cores", std::thread::hardware_concurrency()},
          {"memory", memory_limit()},
          {"compiler", __VERSION__}};
}

void benchmark(const Keys &chosen) {
  const Keys names = {"accuracy", "shock", "cavity", "kernels", "elements", "runs", "refinement"};
  const std::array parts = {time_to_accuracy, shock,      cavity,    kernels,
                            element_step,     whole_runs, refinement};
  std::vector<std::size_t> numbers;
  for (const std::string &name : chosen.empty() ? names : chosen)
    numbers.push_back(readers::position_among(Text(name, {"benchmark"}), names, "part"));

  Findings findings{"results/benchmark"};
  findings.precision.columns = {{"case"},
                                {"method"},
                                {"cells", Style::count},
                                {"seconds", Style::fixed, 3},
                                {"error", Style::scientific}};
  make_folder(findings.folder);
  for (const std::size_t number : numbers) {
    fmt::print(stderr, "{}\n", names[number]);
    parts.at(number)(findings);
  }

  Table table{{{"measure"},
               {"numerator", Style::significant, 3},
               {"denominator", Style::significant, 3},
               {"ratio", Style::significant, 3},
               {"target"}}};
  for (const auto &[measure, numerator, denominator, target] : findings.ratios)
    table.rows.push_back({measure, numerator, denominator, numerator / denominator, target});
  if (!findings.precision.rows.empty())
    fmt::print("{}\n", findings.precision.text());
  fmt::print("{}\n{}\n", table.text(), machine().dump());
  const Json all = {{"format", benchmark_format},
                    {"machine", machine()},
                    {"ratios", rows_of(table)},
                    {"precision", rows_of(findings.precision)}};
  write_file(findings.folder / "benchmark.json", all.dump(2) + "\n");
  fmt::print(stderr, "Results: {}\n", findings.folder.string());
}

} // namespace
} // namespace kinemesh::internal

int main(int argc, char **argv) try {
  using namespace kinemesh::internal;
  const Runtime runtime;
  Runtime::use_threads(1);
  benchmark({argv + 1, argv + argc});
} catch (const std::exception &error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
