#pragma once

#include <kinemesh/output/files.h>
#include <kinemesh/output/results.h>
#include <kinemesh/output/vtu.h>

namespace kinemesh::internal {

struct Formats {
  bool vtu = false;
  bool csv = false;
  bool report = false;
  bool msh = false;
  bool plot3d = false;
};

extern const Key<Formats> formats_key;

/// The result files of one run.
class RunFolder {
public:
  RunFolder(std::filesystem::path folder, const Equation &equation, const Formats &formats);

  /// Makes the folder match what this object has written or loaded, before the run adds to it.
  /// Returns warnings of what it has lost.
  std::vector<std::string> prepare(const Settings &settings);

  /// For a run that has ended: adds the files that are asked for and missing, from its last state.
  /// Returns their names.
  std::vector<std::string> complete(const Solution &solution, Reference *reference,
                                    const std::vector<Point> &probes);

  void keep(Archive &archive);

  /// The user's quantities come last, and hide columns of the same names.
  void write_history(const Quantities &row, const std::vector<std::string> &names,
                     const Array &values);
  void flush_history() { history_.flush(); }
  void write_fronts(const Solution &solution);
  void write_probes(const Solution &solution, const std::vector<Point> &probes);

  /// These two add to the time series. `reference` may be null.
  void write_solution(const Solution &solution, Reference *reference);
  void write_mesh(const Solution &solution, const MeshData &data) {
    series_.add(solution.mesh, data, solution.time);
  }

  void write_last_state(const Solution &solution, const RunResult &result);

private:
  bool has_probes(const Solution &solution, const std::vector<Point> &probes) const;

  std::filesystem::path folder_;
  const Equation &equation_;
  Formats formats_;
  TimeSeries series_;
  CsvFile history_;
  CsvFile probe_file_;
  CsvFile front_file_;
  std::vector<const Quantity *> history_columns_ = Quantity::with(&Quantity::history);
  Array row_;
};

} // namespace kinemesh::internal
