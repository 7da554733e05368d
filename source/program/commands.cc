#include "request.h"
#include "verify.h"

#include <kinemesh/base/error.h>
#include <kinemesh/base/machine.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/base/text_file.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/mover/monitor.h>
#include <kinemesh/output/case_writer.h>
#include <kinemesh/output/key_reference.h>
#include <kinemesh/output/presentation.h>
#include <kinemesh/program/commands.h>
#include <kinemesh/solver/poisson.h>
#include <kinemesh/study/doubts.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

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

std::string checked_case(const CommandLine &line) {
  const Request request(line);
  const Plan plan = request.plan();
  check_expectations(request.file);
  Console console(line.verbosity);
  if (line.sharing == Sharing::runs)
    choose_sharing(plan, line.sharing, console);
  for (const std::string &doubt : doubts_about(plan))
    console.warn("warning: " + doubt);
  return resolved_case(plan.first_settings());
}

ExitStatus run_case(const CommandLine &line, std::ostream &out) {
  refuse_independent_copies();
  const Request request(line);
  Runtime::use_threads(line.threads);
  Console console(line.verbosity);
  const auto [plan, study] = request.run(console);
  out << study.text() << std::flush;
  write_report(plan, study, request.destination, console);
  if (study.shortfall)
    console.warn("error: " + *study.shortfall);
  return study.all_succeeded() ? ExitStatus::done : ExitStatus::run_failed;
}

ExitStatus verify_cases(const CommandLine &line, std::ostream &out) {
  refuse_independent_copies();
  return verify(line, out) ? ExitStatus::done : ExitStatus::other;
}

ExitStatus carry_out(const CommandLine &line, std::ostream &out) {
  if (line.command == Command::help)
    out << usage();
  else if (line.command == Command::version)
    out << "kinemesh " << program_version() << '\n';
  else if (line.command == Command::man)
    out << man_page();
  else if (line.command == Command::list)
    list(out);
  else if (line.command == Command::show)
    out << read_text_file(find_case(line.cases.front()), "case file");
  else if (line.command == Command::keys)
    out << key_reference();
  else if (line.command == Command::check)
    out << checked_case(line);
  else if (line.command == Command::verify)
    return verify_cases(line, out);
  else
    return run_case(line, out);
  return ExitStatus::done;
}

} // namespace

ExitStatus run_program(const std::vector<std::string> &arguments, std::ostream &out) {
  const auto report = [](const char *message, ExitStatus status) {
    Console(Verbosity::quiet).warn(fmt::format("error: {}", message));
    return status;
  };
  try {
    std::ostream nowhere(nullptr);
    ExitStatus status = ExitStatus::done;
    ranks::together([&] {
      status = carry_out(parse_command_line(arguments), ranks::is_first() ? out : nowhere);
      if (ranks::is_first() && !out.flush())
        throw OutputError("cannot write to the standard output; any result files are whole");
    });
    return static_cast<ExitStatus>(ranks::maximum(static_cast<double>(status)));
  } catch (const InputError &error) {
    return report(error.what(), ExitStatus::bad_input);
  } catch (const NumericalError &error) {
    return report(error.what(), ExitStatus::run_failed);
  } catch (const std::bad_alloc &) {
    return report("out of memory; use fewer cells", ExitStatus::other);
  } catch (const std::exception &error) {
    return report(error.what(), ExitStatus::other);
  }
}

} // namespace kinemesh::internal
