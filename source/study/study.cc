#include <kinemesh/output/case_writer.h>
#include <kinemesh/study/analysis.h>
#include <kinemesh/study/presentation.h>
#include <kinemesh/study/recorder.h>
#include <kinemesh/study/study.h>

#include <fmt/format.h>

#include <algorithm>

namespace kinemesh::internal {
namespace {

std::string failure_message(const RunResult &run) {
  return fmt::format("{}: {}", run.directory, run.failure.value());
}

} // namespace

bool StudyResult::all_succeeded() const {
  return std::none_of(runs.begin(), runs.end(),
                      [](const RunResult &run) { return run.failure.has_value(); });
}

StudyResult run_study(const Plan &plan, const std::string &name, const Destination &destination,
                      Console &console) {
  const Settings &settings = plan.first_settings();
  const bool converges = plan.kind == StudyKind::convergence;
  StudyResult study{settings[title_key].empty() ? name : settings[title_key], {}, {}, {}};
  make_folder(destination.folder);
  remove_files(destination.folder,
               R"(report\.html|published\.csv|(convergence|comparison)\.(csv|tex))");
  const auto write_summary = [&] {
    write_file(destination.folder / "summary.json", make_summary(study.title, study.runs));
  };
  write_summary();

  for (std::size_t k = 0; k < plan.groups.size(); ++k) {
    console.begin_progress(
        fmt::format("[{}/{}] {}", k + 1, plan.groups.size(), plan.groups[k].front().directory));
    for (RunResult &run :
         execute(plan, plan.groups[k], destination,
                 converges ? StillChoice::last_only : StillChoice::all_outputs, console)) {
      if (run.failure)
        console.warn(fmt::format("error: {}{}", failure_message(run),
                                 run.min_jacobian
                                     ? "\n  The last good state is in " +
                                           (destination.folder / run.directory).string()
                                     : ""));
      else
        console.note(fmt::format("{}: done in {:.2f} s", run.directory, run.seconds.total()));
      study.runs.push_back(std::move(run));
    }
    console.end_progress();
    write_summary();
  }

  std::sort(study.runs.begin(), study.runs.end(),
            [](const auto &a, const auto &b) { return a.number < b.number; });
  compare_runs(study.runs);
  if (converges)
    measure_convergence(study.runs, plan.refinement);
  write_summary();

  study.table = make_table(plan, study.runs);
  study.notes = make_notes(plan, study.runs);
  study.published = make_published_table(plan, study.runs);
  if (!study.published.rows.empty() && settings[formats_key].csv)
    write_file(destination.folder / "published.csv", study.published.csv());
  if (converges || (plan.kind == StudyKind::comparison && settings[formats_key].csv)) {
    const std::string stem = converges ? "convergence" : "comparison";
    write_file(destination.folder / (stem + ".csv"), study.table.csv());
    write_file(destination.folder / (stem + ".tex"), study.table.latex());
  }
  return study;
}

void write_report(const Plan &plan, const StudyResult &study, const Destination &destination,
                  Console &console) {
  if (!plan.first_settings()[formats_key].report)
    return;
  Report report{.title = study.title,
                .table = study.table,
                .notes = study.notes,
                .published = study.published,
                .case_text = resolved_case(plan.first_settings())};
  for (const RunResult &run : study.runs)
    if (run.failure)
      report.warnings.push_back(failure_message(run));
  Gallery gallery(destination.folder / "figures");
  add_figures(plan, study.runs, gallery, report);
  if (const auto trouble = gallery.draw()) {
    console.warn("warning: " + *trouble);
    report.warnings.push_back(*trouble);
  }
  write_file(destination.folder / "report.html", report.html());
  console.note("Report: " + (destination.folder / "report.html").string());
}

} // namespace kinemesh::internal
