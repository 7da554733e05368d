#pragma once

#include <kinemesh/scheme/scheme.h>
#include <kinemesh/study/norms.h>
#include <kinemesh/study/stills.h>
#include <kinemesh/study/vortex.h>

#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// Of |J / f - 1| over the cells.
struct SizeError {
  double max;
  double rms;
};

/// A row of history.csv.
struct HistoryRow {
  double time;
  double step;
  double mass;
  double min_jacobian;
  double min_angle;
  std::optional<SizeError> size_error; ///< none if the mover aims at no size
  std::optional<Balance> balance;
  std::optional<double> divergence;
};

struct Seconds {
  double mesh = 0;
  double scheme = 0;
  double output = 0;

  /// With set-up and the first adaptation, but without measuring the errors.
  double computing() const { return mesh + scheme; }
  double total() const { return computing() + output; }
};

struct RunResult {
  /// What has been gathered along the way, and cannot be measured on the last state.
  void keep(Archive &archive);

  /// For summary.json and the C++ interface: the estimate only where there is no reference.
  const std::optional<Norms> &reported_errors() const { return errors ? errors : estimated_errors; }

  std::size_t number = 0;
  std::string directory;
  std::string series;
  std::string scheme;
  std::string mover;
  int dimension = 0;
  Index cells{};
  std::optional<int> degree;
  std::optional<double> step; ///< none for automatic steps
  bool shared_mesh = false;

  std::optional<std::string> failure;
  bool interrupted = false; ///< the failure is a signal's
  double time = 0;          ///< that the run reached
  Offset unknowns = 0;
  long steps = 0;
  long rejected_steps = 0;
  Seconds seconds;
  SolverStatistics solver;
  std::optional<double> min_jacobian; ///< the worst over the run; none if it never started
  std::optional<double> min_angle;
  std::optional<SizeError> size_error;
  std::optional<double> max_aspect_ratio; ///< over the output times of a mesh alone
  std::optional<Norms> errors;
  std::optional<double> centre_error; ///< the largest at the cells' centres, if u is computed there
  std::optional<double> balance_defect; ///< the worst, relative to the balance's largest term
  std::vector<double> fronts;           ///< the last positions of the fronts, in one dimension
  std::optional<double> divergence;     ///< the worst over the run
  std::optional<Vortex> vortex;
  std::optional<double> solid_fraction;
  std::optional<double> front_error;
  std::vector<std::optional<double>> published; ///< for each of the plan's quantities
  std::optional<double> extinction_time;

  // What the study finds by comparing its runs.
  std::optional<double> gain;      ///< the fixed mesh's L2 error over this one's
  std::optional<Norms> difference; ///< from the other scheme
  std::optional<Norms> estimated_errors;
  std::optional<Norms> orders;
  std::optional<double> front_order;

  std::optional<Snapshot> last_state; ///< kept only if the run reached its end
  std::vector<Still> stills;
  std::vector<Polyline> node_paths; ///< in (x, t), of a mesh in one dimension
  std::vector<FrontLine> front_lines;
  std::vector<HistoryRow> history; ///< thinned for plotting
};

} // namespace kinemesh::internal
