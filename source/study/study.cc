#include <kinemesh/base/interruption.h>
#include <kinemesh/base/machine.h>
#include <kinemesh/base/processes.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/base/threads.h>
#include <kinemesh/checkpoint/checkpoints.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/mapping/runtime.h>
#include <kinemesh/measure/user_quantities.h>
#include <kinemesh/output/files.h>
#include <kinemesh/output/presentation.h>
#include <kinemesh/output/run_folder.h>
#include <kinemesh/study/analysis.h>
#include <kinemesh/study/doubts.h>
#include <kinemesh/study/study.h>
#include <kinemesh/study/verdict.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// Of a sweep, the summary is brought up to date only so many times, to keep the cost linear.
constexpr std::size_t most_summaries = 50;

std::string failure_message(const RunResult &run) {
  return fmt::format("{}: {}", run.directory, run.failure.value());
}

PlotChoice plots_of(const Plan &plan) {
  return plan.kind == StudyKind::convergence || plan.is_sweep() ? PlotChoice::last_only
                                                                : PlotChoice::all_outputs;
}

/// So that changed settings are refused before any result is touched.
void check_checkpoints(const Plan &plan, const Destination &destination) {
  Console silent(Verbosity::silent);
  for (const auto &group : plan.groups)
    if (destination.start == Start::resume)
      Checkpoints(destination.folder / group.front().directory, group.front().settings)
          .find(silent);
}

void announce(const RunResult &run, const Destination &destination, Console &console) {
  if (run.interrupted)
    console.warn(failure_message(run) + ", with a checkpoint");
  else if (run.failure)
    console.warn(fmt::format("error: {}{}", failure_message(run),
                             run[reported::min_jacobian]
                                 ? "\n  The last good state is in " +
                                       (destination.folder / run.directory).string()
                                 : ""));
  else
    console.note(fmt::format("{}: done in {:.2f} s", run.directory, run.seconds.total()));
}

void run_in_turn(const Plan &plan, const Destination &destination, Console &console,
                 StudyResult &study) {
  for (std::size_t k = 0; k < plan.groups.size(); ++k) {
    add_runs(plan, k, destination, console, study);
    if (study.runs.back().interrupted || k + 1 < plan.groups.size())
      stop_if_interrupted();
  }
}

/// Each rank leaves its runs' results in their last checkpoints.
void run_dealt(const Plan &plan, const Destination &destination, Console &console) {
  for (const std::size_t k : dealt_groups(plan, ranks::number(), ranks::count())) {
    const ranks::Alone alone;
    std::vector<PlannedRun> group = plan.groups[k];
    Checkpoints::switch_on(group.front().settings);
    if (!is_interrupted())
      for (const RunResult &run : execute(plan, group, destination, plots_of(plan), console))
        announce(run, destination, console);
  }
  stop_if_interrupted();
}

/// As with dealt runs, each process leaves its results in the last checkpoints.
void run_on_cores(const Plan &plan, const Destination &destination, Console &console,
                  StudyResult &study) {
  const int threads = thread_count();
  const int width =
      static_cast<int>(std::clamp<std::size_t>(groups_that_fit(plan, memory_limit()), 1, threads));
  Runtime::use_threads(1);
  const auto compute = [&](std::size_t k) {
    limit_threads(threads / width);
    std::vector<PlannedRun> group = plan.groups[k];
    Checkpoints::switch_on(group.front().settings);
    Console own = console.without_progress();
    const RunResult run = execute(plan, group, destination, plots_of(plan), own).front();
    if (run.interrupted)
      throw std::runtime_error(*run.failure);
  };
  std::size_t ended = 0;
  const auto collect = [&](std::size_t k, const std::optional<std::string> &trouble) {
    Console silent(Verbosity::silent);
    std::vector<RunResult> runs(plan.groups[k].begin(), plan.groups[k].end());
    if (!trouble)
      runs = execute(plan, plan.groups[k], {destination.folder, destination.probes, Start::resume},
                     plots_of(plan), silent);
    for (RunResult &run : runs) {
      if (trouble) {
        run.failure = trouble;
        run.interrupted = trouble->starts_with("interrupted");
        run.published.resize(plan.published_for(run).size());
      }
      announce(run, destination, console);
      study.runs.push_back(std::move(run));
    }
    if (++ended % (plan.groups.size() / most_summaries + 1) == 0 || has_signal())
      write_summary(study, destination);
  };
  run_side_by_side(plan.groups.size(), width, compute, collect);
  Runtime::use_threads(threads);
  stop_if_interrupted();
}

void write_tables(const Plan &plan, const StudyResult &study, const Destination &destination) {
  const bool converges = plan.kind == StudyKind::convergence;
  const bool wants_csv = plan.first_settings()[formats_key].csv;
  const auto write = [&](const std::string &stem, const Table &table) {
    write_file(destination.folder / (stem + ".csv"), table.csv());
    write_file(destination.folder / (stem + ".tex"), table.latex());
  };
  if (!study.quantities.rows.empty() && (converges || wants_csv))
    write("quantities", study.quantities);
  if (!study.published.rows.empty() && wants_csv)
    write("published", study.published);
  if (converges || (plan.kind == StudyKind::comparison && wants_csv))
    write(converges ? "convergence" : "comparison", study.table);
  if (plan.is_sweep())
    write("sweep", make_sweep_table(plan, study.runs));
}

} // namespace

std::vector<std::string> warnings_of(const Plan &plan, const StudyResult &study) {
  std::vector<std::string> lines;
  for (const RunResult &run : std::span(study.runs)
                                  .last(!plan.accuracy                   ? study.runs.size()
                                        : plan.kind == StudyKind::search ? 1
                                                                         : 0))
    for (const auto &[doubt, message] : run.warnings.all)
      if (doubt != Doubt::schemes_disagree)
        lines.push_back(fmt::format("{}: {}", run.directory, message));
      else if (std::ranges::count(lines, message) == 0)
        lines.push_back(message);
  return lines;
}

void stop_if_interrupted() {
  if (ranks::maximum(has_signal() ? 1 : 0) > 0)
    throw std::runtime_error("interrupted; the same command with --resume goes on from here");
}

void write_summary(const StudyResult &study, const Destination &destination) {
  write_file(destination.folder / "summary.json",
             make_summary({study.title, destination.command, study.findings, study.table,
                           study.notes_and_verdicts(), study.doubts},
                          study.runs));
}

void add_runs(const Plan &plan, std::size_t group, const Destination &destination, Console &console,
              StudyResult &study) {
  const std::string &name = plan.groups[group].front().directory;
  console.begin_progress(
      plan.accuracy ? name : fmt::format("[{}/{}] {}", group + 1, plan.groups.size(), name));
  for (RunResult &run : execute(plan, plan.groups[group], destination, plots_of(plan), console)) {
    if (!plan.accuracy)
      announce(run, destination, console);
    study.runs.push_back(std::move(run));
  }
  console.end_progress();
  write_summary(study, destination);
}

void analyse(const Plan &plan, const Destination &destination, Console &console,
             StudyResult &study) {
  const Settings &settings = plan.first_settings();
  const bool converges = plan.kind == StudyKind::convergence;
  std::sort(study.runs.begin(), study.runs.end(),
            [](const auto &a, const auto &b) { return a.number < b.number; });
  const bool compares = plan.kind == StudyKind::comparison;
  if (compares)
    run_twins(plan, study.runs);
  if (!plan.accuracy)
    compare_runs(study.runs);
  if (compares)
    study.verdicts = give_verdicts(plan, study.runs);
  if (converges)
    measure_convergence(study.runs, plan.refinement);
  for (RunResult &run : study.runs)
    if (run.last_state && Solution(*run.last_state).is_distributed())
      run.last_state = gather(*run.last_state, overview_interval(run.last_state->mesh.block));

  study.table = make_table(plan, study.runs);
  study.notes = make_notes(plan, study.runs, destination.folder);

  for (const std::string &warning : warnings_of(plan, study))
    console.warn("warning: " + warning);
  study.quantities = make_quantity_table(plan, study.runs);

  if (const Text condition = settings.text(stop_path);
      !condition.empty() && std::ranges::any_of(study.runs, [](const RunResult &run) {
        return !run.stop && !run.failure;
      }))
    study.notes.push_back(
        fmt::format("Runs without a stop time reached Time/End before {} held.", condition.view()));
  for (const std::span<const RunResult> runs : by_sweep_point(study.runs))
    study.published.append(make_published_table(plan.published_for(runs.front()), runs));
  write_summary(study, destination);
  write_tables(plan, study, destination);
}

std::vector<std::string> StudyResult::notes_and_verdicts() const {
  std::vector<std::string> all = notes;
  all.insert(all.end(), verdicts.begin(), verdicts.end());
  return all;
}

bool StudyResult::all_succeeded() const {
  if (!findings.entries().empty())
    return !shortfall;
  return std::ranges::none_of(runs, [](const RunResult &run) { return run.failure.has_value(); });
}

std::string StudyResult::text() const {
  std::string all = fmt::format("{}\n\n{}\n", title, table.text());
  for (const std::string &note : notes_and_verdicts())
    all += note + '\n';
  if (!quantities.rows.empty())
    all += "\nQuantities\n\n" + quantities.text();
  return published.rows.empty() ? all : all + "\nBeside published values\n\n" + published.text();
}

std::filesystem::path default_folder(const std::string &name) {
  return std::filesystem::path("results") / name;
}

StudyResult begin_study(const Plan &plan, const std::string &name, const Destination &destination,
                        Console &console) {
  const std::string title = plan.first_settings()[title_key];
  StudyResult study{title.empty() ? name : title, {}, {}, {}};
  make_folder(destination.folder);
  study.lock = std::make_shared<FolderLock>(destination.folder);
  if (!study.lock->is_held())
    console.warn(
        fmt::format("warning: the file system cannot lock {}; let no other run write there",
                    destination.folder.string()));
  study.doubts = doubts_about(plan);
  for (const std::string &doubt : study.doubts)
    console.warn("warning: " + doubt);
  write_summary(study, destination);
  remove_files(
      destination.folder,
      R"(report\.html|(convergence|comparison|published|quantities|race|sweep)\.(csv|tex))");
  Gallery::remove_figures(destination.folder / "figures");
  ranks::agree();
  return study;
}

StudyResult run_study(const Plan &plan, const std::string &name, const Destination &destination,
                      Console &console, Sharing wish) {
  const Sharing sharing = choose_sharing(plan, wish, console);
  if (sharing == Sharing::meshes) {
    check_checkpoints(plan, destination);
  } else if (ranks::is_first()) {
    const ranks::Alone alone;
    check_checkpoints(plan, destination);
  }
  StudyResult study = begin_study(plan, name, destination, console);

  if (sharing == Sharing::meshes) {
    (plan.is_sweep() && ranks::count() == 1 ? run_on_cores : run_in_turn)(plan, destination,
                                                                          console, study);
    analyse(plan, destination, console, study);
    return study;
  }
  run_dealt(plan, destination, console);
  if (ranks::is_first()) {
    const ranks::Alone alone;
    Console silent(Verbosity::silent);
    run_in_turn(plan, {destination.folder, destination.probes, Start::resume, destination.command},
                silent, study);
    analyse(plan, destination, console, study);
  }
  return study;
}

} // namespace kinemesh::internal
