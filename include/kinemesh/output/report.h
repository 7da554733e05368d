#pragma once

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

/// The contents of report.html. All text is plain and is escaped on writing.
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
  std::vector<std::string> warnings = {};
  std::vector<std::string> notes = {};
  Table quantities = {}; ///< these two are left out if they have no rows
  Table published = {};
  std::vector<Picture> overview = {};
  std::vector<Run> runs = {};
  std::vector<Picture> history = {};
  std::string case_text = {};

  /// One page that needs no other file.
  std::string html() const;
};

} // namespace kinemesh::internal
