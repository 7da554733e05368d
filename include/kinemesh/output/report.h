#pragma once

#include <kinemesh/output/film.h>
#include <kinemesh/output/table.h>

#include <filesystem>
#include <string>
#include <vector>

namespace kinemesh::internal {

struct Picture {
  std::filesystem::path file; ///< left out of the report if it does not exist
  std::string description;
  std::string field = {}; ///< of a system, if it shows one
};

/// One line of a problem's statement.
struct StatedLine {
  std::string label;
  std::string mathml;
};

/// The contents of report.html. All text but the MathML is plain, and is escaped on writing.
struct Report {
  struct SnapshotPlot {
    double time;
    std::vector<Picture> pictures;
  };

  /// One slider shows, for every run, its last snapshot plot at or before the chosen time.
  struct Run {
    std::string heading;
    std::vector<SnapshotPlot> plots;
  };

  std::string title;
  Table table;
  std::vector<std::string> verdicts = {};
  std::vector<std::string> warnings = {};
  std::vector<StatedLine> problem = {};
  std::vector<std::string> notes = {};
  Table quantities = {}; ///< these two are left out if they have no rows
  Table published = {};
  std::vector<Picture> overview = {};
  std::vector<Film> films = {};
  std::vector<Run> runs = {};
  std::vector<Picture> history = {};
  std::string command = {};
  std::string case_text = {};

  /// One page that needs no other file.
  std::string html() const;
};

} // namespace kinemesh::internal
