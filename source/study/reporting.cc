// What the report of a study holds.
#include <kinemesh/base/ranks.h>
#include <kinemesh/output/case_writer.h>
#include <kinemesh/output/overlays.h>
#include <kinemesh/output/presentation.h>
#include <kinemesh/output/problem_statement.h>
#include <kinemesh/output/run_folder.h>
#include <kinemesh/study/study.h>
#include <kinemesh/study/verdict.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// A larger sweep has only its plots against the parameters.
constexpr std::size_t most_pictured_runs = 32;

std::vector<std::string> all_warnings(const Plan &plan, const StudyResult &study) {
  std::vector<std::string> all;
  for (const RunResult &run : study.runs)
    if (run.failure && !plan.accuracy)
      all.push_back(fmt::format("{}: {}", run.directory, *run.failure));
  if (study.shortfall)
    all.push_back(*study.shortfall);
  std::ranges::copy(warnings_of(plan, study), std::back_inserter(all));
  std::ranges::copy(study.doubts, std::back_inserter(all));
  return all;
}

std::string outcome_of(const StudyResult &study, std::size_t warnings) {
  const std::size_t count = study.runs.size();
  const auto failed = std::ranges::count_if(
      study.runs, [](const RunResult &run) { return run.failure.has_value(); });
  if (failed > 0)
    return count == 1 ? "The run failed." : fmt::format("{} of {} runs failed.", failed, count);
  return fmt::format("{}, with {} warning{}.",
                     count == 1   ? "The run reached its end"
                     : count == 2 ? "Both runs reached their end"
                                  : fmt::format("All {} runs reached their end", count),
                     warnings == 0 ? "no" : std::to_string(warnings), warnings == 1 ? "" : "s");
}

const Settings &settings_of(const Plan &plan, const RunResult &run) {
  for (const auto &group : plan.groups)
    for (const PlannedRun &planned : group)
      if (planned.directory == run.directory)
        return planned.settings;
  return plan.first_settings();
}

void draw(const Plan &plan, const StudyResult &study, Gallery &gallery, Report &report) {
  const auto add = [&](const std::vector<Picture> &pictures) {
    report.overview.insert(report.overview.end(), pictures.begin(), pictures.end());
  };
  const Settings &settings = plan.first_settings();
  if (plan.is_sweep())
    add(plot_sweep(plan, study.runs, gallery));
  if (plan.is_sweep() && study.runs.size() > most_pictured_runs)
    return report.notes.push_back(
        fmt::format("A sweep of more than {} runs has no pictures of single runs. To see one, run "
                    "the case.prm in its folder.",
                    most_pictured_runs));
  add_figures(plan, study.runs, fixed_ranges(settings, *read_equation(settings)), gallery, report);
  if (plan.kind == StudyKind::race || plan.kind == StudyKind::mesh)
    return;
  add(plot_overlays(
      std::span(study.runs).last(plan.accuracy ? 1 : study.runs.size()),
      [&](const RunResult &run) -> const Settings & { return settings_of(plan, run); }, gallery,
      report.warnings));
  for (const std::span<const RunResult> runs : by_sweep_point(study.runs))
    add(plot_published_profiles(plan.published_for(runs.front()),
                                runs.last(plan.accuracy ? 1 : runs.size()), gallery));
  if (plan.kind == StudyKind::comparison)
    add(plot_differences(plan, study.runs, gallery));
}

} // namespace

std::optional<Report> write_report(const Plan &plan, const StudyResult &study,
                                   const Destination &destination, Console &console) {
  const Settings &settings = plan.first_settings();
  if (!settings[formats_key].report || !ranks::is_first())
    return std::nullopt;
  const ranks::Alone alone;
  Report report{.title = study.title,
                .table = study.table,
                .verdicts = study.verdicts,
                .warnings = all_warnings(plan, study),
                .problem = state_problem(settings, study.runs),
                .notes = study.notes,
                .quantities = study.quantities,
                .published = study.published,
                .command = destination.command,
                .case_text = resolved_case(settings)};
  const std::size_t known = report.warnings.size();
  Gallery gallery(destination.folder / "figures", settings[figures_key]);
  draw(plan, study, gallery, report);
  if (const auto trouble = gallery.draw())
    report.warnings.push_back(*trouble);
  for (const std::string &warning : std::span(report.warnings).subspan(known))
    console.warn("warning: " + warning);
  if (!plan.accuracy)
    report.verdicts.insert(report.verdicts.begin(), outcome_of(study, report.warnings.size()));
  write_file(destination.folder / "report.html", report.html());
  gallery.remove_previews();
  console.note("Report: " + (destination.folder / "report.html").string());
  return report;
}

} // namespace kinemesh::internal
