#pragma once

#include <kinemesh/output/report.h>
#include <kinemesh/output/table.h>
#include <kinemesh/study/execute.h>
#include <kinemesh/study/sharing.h>

namespace kinemesh::internal {

struct StudyResult {
  std::string title;
  std::vector<RunResult> runs;
  Table table;
  std::vector<std::string> notes;
  Table quantities = {};
  Table published = {};

  bool all_succeeded() const;

  /// The title, the tables and the notes.
  std::string text() const;
};

std::filesystem::path default_folder(const std::string &name);

/// Computes the runs, compares them, and writes the summary and the tables. A run that fails does
/// not stop the others. `name` stands in if the case has no title. Only the first rank's result is
/// whole.
StudyResult run_study(const Plan &plan, const std::string &name, const Destination &destination,
                      Console &console, Sharing wish = Sharing::meshes);

/// Draws the figures and writes report.html, if the case asks for it. Returns what that holds.
std::optional<Report> write_report(const Plan &plan, const StudyResult &study,
                                   const Destination &destination, Console &console);

} // namespace kinemesh::internal
