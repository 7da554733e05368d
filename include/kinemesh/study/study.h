#pragma once

#include <kinemesh/output/folder_lock.h>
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
  std::vector<std::string> verdicts = {}; ///< the study's conclusions, which follow its notes
  std::vector<std::string> doubts = {};   ///< about the case, as against those about a run
  Table quantities = {};
  Table published = {};

  /// Of a search or a race: what it has found, and why it has not reached the accuracy.
  Quantities findings = {};
  std::optional<std::string> shortfall = {};

  std::shared_ptr<FolderLock> lock = {};

  /// A search or a race may have runs that fail on the way.
  bool all_succeeded() const;

  std::vector<std::string> notes_and_verdicts() const;

  /// The title, the tables and the notes.
  std::string text() const;
};

std::filesystem::path default_folder(const std::string &name);

/// Computes the runs, compares them, and writes the summary and the tables. A run that fails does
/// not stop the others. `name` stands in if the case has no title. Only the first rank's result is
/// whole.
StudyResult run_study(const Plan &plan, const std::string &name, const Destination &destination,
                      Console &console, Sharing wish = Sharing::meshes);

// The parts of run_study(), for a study that chooses its runs as it goes.

/// Takes the folder, and clears it of an earlier study's tables.
StudyResult begin_study(const Plan &plan, const std::string &name, const Destination &destination,
                        Console &console);

/// Computes one group of the plan, and brings the summary up to date.
void add_runs(const Plan &plan, std::size_t group, const Destination &destination, Console &console,
              StudyResult &study);

/// Sorts the runs by their numbers, compares them, and makes the tables.
void analyse(const Plan &plan, const Destination &destination, Console &console,
             StudyResult &study);

void write_summary(const StudyResult &study, const Destination &destination);

/// Throws once a signal has asked the program to stop.
void stop_if_interrupted();

/// Each with its run's name. Two runs that disagree share theirs. Of a search, only the answer
/// matters.
std::vector<std::string> warnings_of(const Plan &plan, const StudyResult &study);

/// Draws the figures and writes report.html, if the case asks for it. Returns what that holds.
std::optional<Report> write_report(const Plan &plan, const StudyResult &study,
                                   const Destination &destination, Console &console);

} // namespace kinemesh::internal
