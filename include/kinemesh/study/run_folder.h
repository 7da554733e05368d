#pragma once

#include <kinemesh/output/files.h>
#include <kinemesh/output/vtu.h>
#include <kinemesh/study/plan.h>
#include <kinemesh/study/run_result.h>

namespace kinemesh::internal {

/// The result files of one run.
class RunFolder {
public:
  RunFolder(std::filesystem::path folder, const Problem &problem, const Formats &formats);

  /// Makes the folder match what this object has written or loaded, before the run adds to it.
  void prepare(const Settings &settings);

  void keep(Archive &archive);

  void write_history(const HistoryRow &row);
  void flush_history() { history_.flush(); }
  void write_fronts(const Snapshot &snapshot);
  void write_probes(const Snapshot &snapshot, const std::vector<Point> &probes);

  /// These two add to the time series. `reference` may be null.
  void write_solution(const Snapshot &snapshot, Reference *reference);
  void write_mesh(const Snapshot &snapshot, const MeshData &data) {
    series_.add(snapshot.mesh, data, snapshot.time);
  }

  void write_last_state(const Snapshot &snapshot, const RunResult &result);

private:
  std::filesystem::path folder_;
  const Problem &problem_;
  Formats formats_;
  TimeSeries series_;
  CsvFile history_;
  CsvFile probe_file_;
  CsvFile front_file_;
  Array row_;
};

} // namespace kinemesh::internal
