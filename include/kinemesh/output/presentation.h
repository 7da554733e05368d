#pragma once

#include <kinemesh/output/report.h>
#include <kinemesh/output/results.h>

// A study's results as a table, as JSON and as figures.
namespace kinemesh::internal {

Table make_table(const StudyOutline &study, const std::vector<RunResult> &runs);

/// A row for each of Output/Quantities in each run.
Table make_quantity_table(const StudyOutline &study, const std::vector<RunResult> &runs);

/// What a reader must know to read that table rightly. The runs are in `folder`.
std::vector<std::string> make_notes(const StudyOutline &study, const std::vector<RunResult> &runs,
                                    const std::filesystem::path &folder);

/// It has no rows if the case names no published values.
Table make_published_table(const StudyOutline &study, const std::vector<RunResult> &runs);
std::vector<Picture> plot_published_profiles(const StudyOutline &study,
                                             const std::vector<RunResult> &runs, Gallery &gallery);

/// `findings` are about the study as a whole.
std::string make_summary(const std::string &title, const std::vector<RunResult> &runs,
                         const Quantities &findings = {});

/// Writes the figures' scripts and data, and lists them in the report.
void add_figures(const StudyOutline &study, const std::vector<RunResult> &runs, Gallery &gallery,
                 Report &report);

/// The errors that a study shows for a run: the estimate if it made one.
inline const std::optional<Norms> &shown_errors(const RunResult &run) {
  return run.estimated_errors ? run.estimated_errors : run.errors;
}

} // namespace kinemesh::internal
