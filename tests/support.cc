#include "support.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/output/files.h>
#include <kinemesh/study/study.h>

#include <cmath>
#include <cstdlib>
#include <sstream>

namespace kinemesh::internal {

Keys operator+(Keys first, const Keys &second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

namespace {

Settings with(Settings settings, const Keys &keys) {
  for (const std::string &key : keys)
    settings.assign(key);
  return settings;
}

} // namespace

Settings case_of(const Keys &keys) {
  return with(Settings("test"), keys);
}

Settings shipped(const std::string &name, const Keys &keys) {
  return with(read_case_file(find_case(name)), keys);
}

Scratch::Scratch() {
  std::string pattern = std::filesystem::temp_directory_path() / "kinemesh tést-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr)
    throw std::runtime_error("cannot make a temporary folder");
  folder_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

std::string Scratch::write(const std::string &name, const std::string &content) const {
  make_folder((folder_ / name).parent_path());
  write_file(folder_ / name, content);
  return folder_ / name;
}

std::string Scratch::read(const std::string &name) const {
  std::ostringstream content;
  content << std::ifstream(folder_ / name, std::ios::binary).rdbuf();
  return content.str();
}

Text option(const std::string &value) {
  return {value, {"test"}};
}

std::vector<RunResult> study(StudyKind kind, Settings settings, const Variations &variations) {
  settings.assign("Output/Formats=none");
  const Scratch scratch;
  Console console(Verbosity::quiet);
  return run_study(make_plan(kind, settings, variations), "test", {scratch / "results"}, console)
      .runs;
}

RunResult solve(const Settings &settings) {
  RunResult run = study(StudyKind::single, settings).front();
  if (run.failure)
    throw std::runtime_error(*run.failure);
  return run;
}

double user_value(const RunResult &run, const std::string &name) {
  const auto found = std::ranges::find(run.user_values, name, &UserValue::name);
  return run.user_values.at(found - run.user_values.begin()).value;
}

double observed_order(const Settings &settings, const std::string &cells) {
  const Variations variations{settings.text(scheme_key.path), settings.text(mover_key.path),
                              option(cells)};
  return study(StudyKind::convergence, settings, variations).back().orders.value().l2;
}

void run_to_end(Simulation &simulation, const std::function<void()> &after_step) {
  simulation.start();
  const double end = simulation.equation().end_time.value();
  while (simulation.time() < end) {
    simulation.advance(end);
    after_step();
  }
}

double largest_difference(const Block &block, const Array &a, const Array &b) {
  return maximum(block, block.node_range(),
                 [a = a.data(), b = b.data()](Offset i) { return std::abs(a[i] - b[i]); });
}

double largest_difference(const Mesh &a, const Mesh &b) {
  double largest = 0;
  for (int d = 0; d < a.dimension(); ++d)
    largest = std::max(largest_difference(a.block, a.x[d], b.x[d]), largest);
  return largest;
}

Mesh random_mesh(const Block &block, double jitter, std::mt19937 &random) {
  Mesh mesh = Mesh::uniform(block, {{}, {1, 1, 1}});
  std::uniform_real_distribution<double> shift(-jitter, jitter);
  for_each_index(block.node_range(), [&](const Index &i) {
    for (int d = 0; d < block.dimension(); ++d)
      if (i[d] > 0 && i[d] < block.cells()[d])
        mesh.x[d][block.offset(i)] += shift(random) / block.cells()[d];
  });
  return mesh;
}

std::string test_mesh(const std::string &name) {
  return "Domain/Mesh file=" KINEMESH_SOURCE_TREE "/tests/meshes/" + name;
}

std::string test_case(const std::string &name) {
  return KINEMESH_SOURCE_TREE "/tests/faults/" + name + ".prm";
}

std::string wobble(int dimension) {
  const std::array<std::string, 3> positions = {
      "x + 0.08*sin(pi*x)*sin(3*t + 1)",
      "x + 0.08*sin(pi*x)*cos(2*y)*sin(3*t + 1); y + 0.08*sin(pi*y)*sin(3*x)*cos(2*t)",
      "x + 0.08*sin(pi*x)*cos(2*y + z)*sin(3*t + 1); y + 0.08*sin(pi*y)*sin(3*z + x)*cos(2*t);"
      "z + 0.08*sin(pi*z)*cos(2*x + y)*cos(4*t)"};
  return "Mesh/Positions=" + positions.at(dimension - 1);
}

} // namespace kinemesh::internal
