#pragma once

#include <kinemesh/output/figure_keys.h>
#include <kinemesh/output/report.h>
#include <kinemesh/output/results.h>

// A study's results as a table, as JSON and as figures.
namespace kinemesh::internal {

Table make_table(const StudyOutline &study, const std::vector<RunResult> &runs);

/// The same with each of Output/Quantities, and the runs' folders.
Table make_sweep_table(const StudyOutline &study, const std::vector<RunResult> &runs);

/// A row for each of Output/Quantities in each run.
Table make_quantity_table(const StudyOutline &study, const std::vector<RunResult> &runs);

/// What a reader must know to read that table rightly. The runs are in `folder`.
std::vector<std::string> make_notes(const StudyOutline &study, const std::vector<RunResult> &runs,
                                    const std::filesystem::path &folder);

/// For the runs at one point of a sweep, or for all of another study. The table has no rows if the
/// case names no published values.
Table make_published_table(const std::vector<PublishedQuantity> &published,
                           std::span<const RunResult> runs);
std::vector<Picture> plot_published_profiles(const std::vector<PublishedQuantity> &published,
                                             std::span<const RunResult> runs, Gallery &gallery);

/// What a summary says of the study as a whole.
struct SummaryHead {
  std::string title = {};
  std::string command = {};
  Quantities findings = {};
  Table table = {};
  std::vector<std::string> notes = {};
  std::vector<std::string> warnings = {};
};

const char *program_version();
std::string make_summary(const SummaryHead &head, const std::vector<RunResult> &runs);

/// Writes the figures' scripts and data, and lists them in the report.
void add_figures(const StudyOutline &study, const std::vector<RunResult> &runs,
                 const FixedRanges &ranges, Gallery &gallery, Report &report);

std::vector<Picture> plot_convergence(const StudyOutline &study, const std::vector<RunResult> &runs,
                                      Gallery &gallery);

/// The work-precision diagram. The runs come by series, from the best to the worst.
Picture plot_work(const StudyOutline &study, const std::vector<RunResult> &runs, Gallery &gallery);

/// Errors, cost and quantities against each parameter.
std::vector<Picture> plot_sweep(const StudyOutline &study, const std::vector<RunResult> &runs,
                                Gallery &gallery);

/// The stretches of runs that lie at one point of a sweep.
std::vector<std::span<const RunResult>> by_sweep_point(const std::vector<RunResult> &runs);
bool is_swept_by_number(const std::vector<RunResult> &runs, std::size_t parameter);

/// For a legend: those of the run's scheme, mover, cells and so on in which the runs differ.
std::string legend_of(const RunResult &run, std::span<const RunResult> runs,
                      const std::string &without_parameter = "");

/// The errors that a study shows for a run: the estimate if it made one.
inline const std::optional<Norms> &shown_errors(const RunResult &run) {
  return run.estimated_errors ? run.estimated_errors : run.errors;
}

} // namespace kinemesh::internal
