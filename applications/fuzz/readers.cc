// libFuzzer's target. Any bytes, read as a case file, a table, a mesh, a checkpoint or a formula,
// must either be understood or be refused with an InputError.

#include <kinemesh/base/error.h>
#include <kinemesh/base/point_table.h>
#include <kinemesh/checkpoint/records.h>
#include <kinemesh/equation/equation.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/formula/data_table.h>
#include <kinemesh/formula/evaluator.h>
#include <kinemesh/formula/habits.h>
#include <kinemesh/formula/parser.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/output/case_writer.h>

#include <unistd.h>

#include <fstream>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

void as_case(const fs::path &file) {
  const Settings settings = read_case_file(file);
  settings.check();
  read_equation(settings);
  resolved_case(settings);
}

void as_table(const fs::path &file) {
  read_cells(file, {"x"}, {"y", "u"});
  read_points(file, 1);
}

void as_data_table(const fs::path &file) {
  const auto table = std::make_shared<const DataTable>("k", file);
  evaluate(Formula::call(std::make_shared<ExternalFunction>(table->function()),
                         std::vector<Formula>(table->arity(), Variable::x)),
           {0.3, 0, 0}, 0);
}

/// The checksum would turn away nearly all bytes, so this goes to the records at once.
void as_checkpoint(const fs::path &file) {
  constexpr std::size_t header_and_checksum = 16;
  if (fs::file_size(file) >= header_and_checksum)
    read_records(file);
}

void as_formula(const std::string &text) {
  const Formula formula =
      parse_formula(Text(text, {"fuzz"}), Scope(3), Dependence::space_time_solution);
  evaluate(formula.derivative(Variable::x), {0.3, -2, 0}, 1, 0.5);
}

void unless_refused(FunctionRef<void()> read) {
  try {
    read();
  } catch (const InputError &) {
  }
}

} // namespace
} // namespace kinemesh::internal

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const char *data, std::size_t size) {
  using namespace kinemesh::internal;
  const std::string bytes(data, size);
  const fs::path file = "input-" + std::to_string(getpid());
  std::ofstream(file, std::ios::binary) << bytes;
  unless_refused([&] { as_case(file); });
  unless_refused([&] { as_table(file); });
  unless_refused([&] { Geometry(outline_of(parse_gmsh(bytes, "fuzz"))).refined(1); });
  unless_refused([&] { as_data_table(file); });
  unless_refused([&] { as_checkpoint(file); });
  unless_refused([&] { as_formula(bytes); });
  doubtful_comma(Text(bytes, {"fuzz"}));
  fs::remove(file);
  return 0;
}
