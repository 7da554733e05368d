#include "verify.h"

#include "expectation.h"
#include "request.h"

#include <kinemesh/base/ranks.h>
#include <kinemesh/input/case_file.h>
#include <kinemesh/input/shipped_cases.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/output/files.h>

#include <boost/program_options/parsers.hpp>
#include <fmt/format.h>

#include <list>

namespace kinemesh::internal {
namespace {

namespace fs = std::filesystem;

/// A command on a case. Expectations that name the same one share its result.
struct Trial {
  std::string heading;
  Request request;
  Plan plan = request.plan();
  RunResult last_run = RunResult();
};

struct Check {
  std::string case_name;
  Expectation expectation;
  const Trial *trial;
  const Trial *baseline; ///< may be null
};

CommandLine read_command(const fs::path &file, const Text &command) {
  CommandLine line;
  try {
    std::vector<std::string> words = boost::program_options::split_unix(command.str());
    words.push_back(file);
    line = parse_command_line(words);
  } catch (const std::runtime_error &error) {
    command.refuse(error.what());
  }
  const std::array studies = {Command::run, Command::compare, Command::converge, Command::mesh};
  if (std::ranges::count(studies, line.command) == 0 || line.output_folder)
    command.refuse("give run, compare, converge or mesh, without --output");
  return line;
}

class Verification {
public:
  explicit Verification(const CommandLine &line)
      : folder_(line.output_folder.value_or(default_folder("verify"))), start_(line.start),
        console_(line.verbosity) {}

  /// Validates all that the case expects, and returns whether there is any.
  bool add_case(const fs::path &file) {
    const Settings settings = read_case_file(file);
    for (const std::string &name : settings.expectations()) {
      const Expectation expectation(settings, name);
      const Trial *const own = &trial(file, expectation.command);
      checks_.push_back(
          {file.stem(), expectation, own,
           expectation.baseline.empty() ? nullptr : &trial(file, expectation.baseline)});
    }
    return !settings.expectations().empty();
  }

  bool run(std::ostream &out) {
    for (Trial &trial : trials_)
      carry_out(trial);
    using Style = Table::Style;
    Table &table = gallery_.table;
    table.columns = {
        {"case"},   {"expectation"}, {"published"}, {"reference"}, {"ours", Style::significant, 6},
        {"bounds"}, {"finding"}};
    int misses = 0;
    for (const Check &check : checks_) {
      const Expectation &expected = check.expectation;
      const std::optional<double> value = measure(check);
      const bool is_met = value && expected.is_met(*value);
      misses += is_met ? 0 : 1;
      const auto cell = [](const std::string &text) { return text.empty() ? Table::Cell() : text; };
      table.rows.push_back({check.case_name, expected.name, cell(expected.published),
                            cell(expected.reference), Table::cell(value), expected.bounds(),
                            is_met ? expected.finding : "MISS"});
    }
    gallery_.notes = {fmt::format("{} of {} expectations are met.", std::ssize(checks_) - misses,
                                  checks_.size())};
    out << table.text() << '\n' << gallery_.notes.front() << std::endl;
    write_file(folder_ / "verification.md", table.markdown());
    write_file(folder_ / "verification.csv", table.csv());
    write_file(folder_ / "gallery.html", gallery_.html());
    console_.note("Gallery: " + (folder_ / "gallery.html").string());
    return misses == 0;
  }

private:
  const Trial &trial(const fs::path &file, const Text &command) {
    const std::string heading = fmt::format("{}: {}", file.stem().string(), command.view());
    for (const Trial &known : trials_)
      if (known.heading == heading && known.request.file == file)
        return known;
    CommandLine line = read_command(file, command);
    line.output_folder =
        folder_ / fmt::format("{:02}-{}", trials_.size() + 1, file.stem().string());
    line.start = start_;
    return trials_.emplace_back(Trial{heading, Request(line)});
  }

  void carry_out(Trial &trial) {
    console_.note(trial.heading);
    Console silent(Verbosity::silent);
    const Destination &destination = trial.request.destination;
    auto [plan, study] = trial.request.run(silent);
    if (const std::optional<Report> report = write_report(plan, study, destination, silent)) {
      std::vector<Picture> pictures = report->overview;
      if (const auto &plots = report->runs.back().plots; !plots.empty())
        pictures.insert(pictures.end(), plots.back().pictures.begin(), plots.back().pictures.end());
      gallery_.runs.push_back({trial.heading, {{0, pictures}}});
      for (const std::string &warning : report->warnings)
        gallery_.warnings.push_back(trial.heading + ": " + warning);
    }
    trial.last_run = std::move(study.runs.back());
    trial.last_run.drawings = {};
    if (trial.last_run.failure)
      console_.note("  " + *trial.last_run.failure);
  }

  /// A quantity that the run turns out not to have is a miss, and spoils no other row.
  std::optional<double> measure(const Check &check) {
    try {
      const std::optional<double> value = check.expectation.measure(check.trial->last_run);
      const std::optional<double> unit =
          check.baseline == nullptr ? 1 : check.expectation.measure(check.baseline->last_run);
      return value && unit ? std::optional(*value / *unit) : std::nullopt;
    } catch (const InputError &error) {
      console_.warn(fmt::format("error: {}", error.what()));
    } catch (const NumericalError &error) {
      console_.warn(fmt::format("error: {}: {}", check.expectation.name, error.what()));
    }
    return std::nullopt;
  }

  fs::path folder_;
  Start start_;
  Console console_;
  std::list<Trial> trials_;
  std::vector<Check> checks_;
  Report gallery_{.title = "Verification", .table = {}};
};

void refuse_other_options(const CommandLine &line) {
  const Variations &lists = line.variations;
  if (lists.schemes || lists.movers || lists.cells || lists.degrees || lists.steps ||
      lists.shared_mesh || lists.refinements || !line.assignments.empty() ||
      !line.definitions.empty() || !line.sweeps.empty() || line.probe_file ||
      line.sharing == Sharing::runs || ranks::count() > 1)
    throw InputError(
        "'verify' runs in one process, and takes only --output, --resume, --threads and "
        "--quiet; other options belong in an expectation's Command");
}

} // namespace

void check_expectations(const fs::path &file) {
  Verification(CommandLine()).add_case(file);
}

bool verify(const CommandLine &line, std::ostream &out) {
  refuse_other_options(line);
  Verification verification(line);
  for (const std::string &name : line.cases)
    if (!verification.add_case(find_case(name)))
      throw InputError(name + ": this case states no expectation; add a subsection Verify, as in "
                              "'kinemesh show cavity'");
  if (line.cases.empty()) {
    if (shipped_cases().empty())
      throw InputError("the shipped cases are not installed; name a case file");
    for (const fs::path &file : shipped_cases())
      verification.add_case(file);
  }
  Runtime::use_threads(line.threads);
  return verification.run(out);
}

} // namespace kinemesh::internal
