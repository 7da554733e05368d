#pragma once

#include <kinemesh/study/run_folder.h>

#include <filesystem>
#include <map>

namespace kinemesh::internal {

/// Why a state is recorded.
enum class Occasion {
  start,   ///< for the time series and the report
  failure, ///< for the front too
  output,  ///< for the front, the probes and published values too
};

/// Gathers a run's result as it goes, and says what its folder gets.
class Recorder {
public:
  Recorder(const PlannedRun &run, const std::filesystem::path &study_folder,
           const std::vector<Point> &probes, const std::vector<PublishedQuantity> &published);

  // The folder refers to the problem.
  Recorder(const Recorder &) = delete;
  Recorder &operator=(const Recorder &) = delete;

  void prepare_folder(const Settings &settings) { folder_.prepare(settings); }

  void keep(Archive &archive);

  void record_step(const HistoryRow &row);

  /// `labels` may be empty.
  void record_nodes(const Mesh &mesh, double time, std::span<const long> labels,
                    const std::optional<PhaseLayout> &phases);
  /// `size_errors` may be null.
  void record_state(const Snapshot &snapshot, const Array *size_errors, Occasion occasion,
                    bool wants_still);

  void write_last_state(const Snapshot &snapshot) { folder_.write_last_state(snapshot, result); }

  /// Completes the result, with the errors if the run has not failed. It writes nothing.
  void measure_last_state(Snapshot snapshot);

  RunResult result;

private:
  void record_mesh(const Snapshot &snapshot, const Array *size_errors, bool wants_still);
  void measure_published(const Snapshot &snapshot, bool is_final);
  void measure_errors(const Snapshot &snapshot);
  void draw_solution(const Snapshot &snapshot, Reference *reference);
  void keep_paths(Archive &archive);
  void keep_published(Archive &archive);
  void measure_front(const Snapshot &snapshot);

  Task task_;
  Formats formats_;
  const std::vector<Point> &probes_;
  const std::vector<PublishedQuantity> &published_;
  std::unique_ptr<Reference> reference_;
  Problem problem_;
  RunFolder folder_;
  std::map<long, Polyline> paths_; ///< by label
  double last_path_time_ = -std::numeric_limits<double>::infinity();
  double worst_defect_ = 0;
  double largest_term_ = 0;
  long rows_seen_ = 0;
  long keep_every_ = 1;
};

} // namespace kinemesh::internal
