#pragma once

#include <kinemesh/measure/inspection.h>
#include <kinemesh/measure/user_quantities.h>
#include <kinemesh/output/run_folder.h>
#include <kinemesh/study/plan.h>

#include <filesystem>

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
  Recorder(const PlannedRun &run, const Equation &equation, const UserQuantities &user_quantities,
           const std::filesystem::path &study_folder, const std::vector<Point> &probes,
           const std::vector<PublishedQuantity> &published);

  /// Returns warnings.
  std::vector<std::string> prepare_folder(const Settings &settings) {
    return folder_.prepare(settings);
  }

  /// For a run that had ended: adds what is newly asked for, and returns the names of those files.
  std::vector<std::string> complete(const Solution &solution);

  void keep(Archive &archive);

  /// After each step, with all that was reported of it.
  void record_step(const Solution &solution, const Quantities &row);

  /// `size_errors` may be null.
  void record_state(const Solution &solution, const Array *size_errors, Occasion occasion,
                    bool wants_plot);
  /// Judges a state that the user will see, or the first one.
  void inspect(const Solution &solution, const Interval &bounds, const Quantities &row);

  void write_last_state(const Solution &solution) { folder_.write_last_state(solution, result); }

  /// Completes the result, with the errors if the run has not failed. It writes nothing.
  void measure_last_state(const Solution &solution);

  RunResult result;

private:
  void record_mesh(const Solution &solution, const Array *size_errors, bool wants_plot);
  void measure_published(const Solution &solution, bool is_final);
  void measure_errors(const Solution &solution);
  void draw_whole(const Solution &solution);
  void draw_solution(const Solution &solution, Reference *reference);

  void keep_published(Archive &archive);
  void record_history(const Quantities &row, const Array &user_values);
  void record_nodes(const Solution &solution);
  void record_front_line(const Solution &solution);

  Task task_;
  Formats formats_;
  const std::vector<Point> &probes_;
  const std::vector<PublishedQuantity> &published_;
  std::unique_ptr<Reference> reference_;
  const Equation &equation_;
  const UserQuantities &user_quantities_;
  RunFolder folder_;

  double last_path_time_ = -std::numeric_limits<double>::infinity();
  Sight sight_;
  std::optional<std::array<double, 2>> at_start_; ///< the mass, and the width of the range of u
  double worst_defect_ = 0;
  double largest_term_ = 0;
  long rows_seen_ = 0;
  long keep_every_ = 1;
};

} // namespace kinemesh::internal
