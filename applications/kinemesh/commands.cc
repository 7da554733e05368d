#include "commands.h"

#include "command_line.h"

#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/point_table.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/input/text_file.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/mover/monitor.h>
#include <kinemesh/output/case_writer.h>
#include <kinemesh/solver/poisson.h>
#include <kinemesh/study/study.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

Settings read_settings(const CommandLine &line, const fs::path &file) {
  Settings settings = read_case_file(file);
  for (const std::string &assignment : line.assignments)
    settings.assign(assignment);
  for (const std::string &definition : line.definitions)
    settings.redefine(definition);
  return settings;
}

template <typename Interface>
void list_registered(const std::string &heading, std::ostream &out) {
  out << fmt::format("\n{}\n", heading);
  for (const auto &entry : Registry<Interface>::entries())
    out << fmt::format("  {:<22} {}\n", entry.name, entry.description);
}

void list(std::ostream &out) {
  out << "Cases\n";
  for (const fs::path &file : shipped_cases())
    out << fmt::format("  {:<22} {}\n", file.stem().string(), read_case_file(file)[title_key]);
  list_registered<Scheme>("Schemes (--scheme)", out);
  list_registered<Mover>("Movers (--mover)", out);
  list_registered<Monitor>("Monitors (Mesh/Monitor/Type)", out);
  list_registered<PoissonSolver>("Poisson solvers (Mesh/Poisson solver)", out);
  list_registered<Reference>("References (Equation/Reference)", out);
}

ExitStatus run_case(const CommandLine &line, std::ostream &out) {
  const fs::path file = find_case(line.case_name);
  const Settings settings = read_settings(line, file);
  const StudyKind kind = line.command == Command::compare    ? StudyKind::comparison
                         : line.command == Command::converge ? StudyKind::convergence
                         : line.command == Command::mesh     ? StudyKind::mesh
                                                             : StudyKind::single;
  const Plan plan = make_plan(kind, settings, line.variations);
  Destination destination{
      line.output_folder.value_or(fs::path("results") / file.stem()), {}, line.start};
  if (line.probe_file)
    destination.probes = read_points(*line.probe_file, settings.dimension());
  if (line.command == Command::check) {
    out << resolved_case(plan.first_settings());
    return ExitStatus::done;
  }

  Runtime::use_threads(line.threads);
  Console console(line.verbosity);
  const StudyResult study = run_study(plan, file.stem(), destination, console, line.sharing);
  out << fmt::format("{}\n\n{}\n", study.title, study.table.text());
  for (const std::string &note : study.notes)
    out << note << '\n';
  if (!study.published.rows.empty())
    out << fmt::format("\nBeside published values\n\n{}", study.published.text());
  out.flush();
  write_report(plan, study, destination, console);
  return study.all_succeeded() ? ExitStatus::done : ExitStatus::run_failed;
}

ExitStatus carry_out(const CommandLine &line, std::ostream &out) {
  if (line.command == Command::help)
    out << usage();
  else if (line.command == Command::version)
    out << "kinemesh " << KINEMESH_VERSION << '\n';
  else if (line.command == Command::list)
    list(out);
  else if (line.command == Command::show)
    out << read_text_file(find_case(line.case_name), "case file");
  else
    return run_case(line, out);
  return ExitStatus::done;
}

} // namespace

ExitStatus run_program(const std::vector<std::string> &arguments, std::ostream &out) {
  const auto report = [](const char *message, ExitStatus status) {
    if (ranks::is_first())
      fmt::print(stderr, "error: {}\n", message);
    return status;
  };
  try {
    std::ostream nowhere(nullptr);
    ExitStatus status = ExitStatus::done;
    ranks::together([&] {
      status = carry_out(parse_command_line(arguments), ranks::is_first() ? out : nowhere);
    });
    return static_cast<ExitStatus>(ranks::maximum(static_cast<double>(status)));
  } catch (const InputError &error) {
    return report(error.what(), ExitStatus::bad_input);
  } catch (const std::bad_alloc &) {
    return report("out of memory; use fewer cells", ExitStatus::other);
  } catch (const std::exception &error) {
    return report(error.what(), ExitStatus::other);
  }
}

} // namespace kinemesh::internal
