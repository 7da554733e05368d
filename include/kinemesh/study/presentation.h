#pragma once

#include <kinemesh/output/report.h>
#include <kinemesh/study/plan.h>
#include <kinemesh/study/run_result.h>

// A study's results as a table, as JSON and as figures.
namespace kinemesh::internal {

Table make_table(const Plan &plan, const std::vector<RunResult> &runs);

/// What a reader must know to read that table rightly.
std::vector<std::string> make_notes(const Plan &plan, const std::vector<RunResult> &runs);

/// It has no rows if the case names no published values.
Table make_published_table(const Plan &plan, const std::vector<RunResult> &runs);
std::vector<Picture> plot_published_profiles(const Plan &plan, const std::vector<RunResult> &runs,
                                             Gallery &gallery);

std::string make_summary(const std::string &title, const std::vector<RunResult> &runs);

/// Writes the figures' scripts and data, and lists them in the report.
void add_figures(const Plan &plan, const std::vector<RunResult> &runs, Gallery &gallery,
                 Report &report);

/// The errors that a study shows for a run: the estimate if it made one.
inline const std::optional<Norms> &shown_errors(const RunResult &run) {
  return run.estimated_errors ? run.estimated_errors : run.errors;
}

} // namespace kinemesh::internal
