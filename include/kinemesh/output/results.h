#pragma once

#include <kinemesh/grid/quality.h>
#include <kinemesh/measure/norms.h>
#include <kinemesh/measure/published.h>
#include <kinemesh/measure/warnings.h>
#include <kinemesh/mover/automatic.h>
#include <kinemesh/output/snapshot_plots.h>

#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {
/// A definition or a key that a sweep varies, with one of its values.
struct SweptValue {
  bool operator==(const SweptValue &) const = default;

  std::string name;
  std::string text;
  std::optional<double> number;
};

using SweepPoint = std::vector<SweptValue>;

/// "eps = 1e-2, Mesh/Cells = 32"
std::string label_of(const SweepPoint &point);

/// Each of a case's definitions, as a number where it is one.
using Definitions = std::vector<std::pair<std::string, Table::Cell>>;

enum class Refinement { space, time };

/// What tells a run from the others of its study.
struct RunLabel {
  std::size_t number = 0; ///< its place in the table
  std::string directory;
  std::string series; ///< of the runs that differ from it only in refinement
  std::string scheme; ///< as it was asked for
  std::string discretisation;
  std::string mover;
  std::optional<MoverChoice> choice; ///< of the mover auto
  int dimension = 0;
  Index cells{};                  ///< of a mesh file: their number, and then ones
  std::optional<int> refinements; ///< only a mesh file has them
  std::optional<int> degree;      ///< only elements have one
  std::optional<double> step;     ///< none for automatic steps
  bool shared_mesh = false;
  SweepPoint sweep;
  Definitions definitions;

  /// Refined cells count as resting too.
  bool has_resting_nodes() const { return mover == "fixed" || mover == "local-refinement"; }

  /// How many of `cells` are shown.
  int cell_counts() const { return refinements ? 1 : dimension; }
};

struct Seconds {
  /// With set-up and the first adaptation, but without measuring the errors.
  double computing() const { return mesh + scheme; }
  double total() const { return computing() + output; }

  double mesh = 0;
  double scheme = 0;
  double output = 0;
};

/// What a run gathers along the way for the report's figures.
struct Drawings {
  void keep(Archive &archive);

  std::vector<SnapshotPlot> plots;
  std::map<long, Polyline>
      node_paths; ///< in (x, t), of a mesh in one dimension, by the nodes' labels
  std::vector<FrontLine> front_lines;
  std::vector<FilmFrame> film;
  std::map<const Quantity *, Array> history; ///< the columns of history.csv, thinned
  std::vector<Array> user_history;           ///< likewise, of Output/Quantities
};

/// The last value of one of Output/Quantities, and what coarser runs show of it.
struct UserValue {
  std::string name;
  double value;
  std::optional<double> order = {};
  std::optional<double> extrapolated = {};
};

struct RunResult : RunLabel {
  explicit RunResult(const RunLabel &label = {}) : RunLabel(label) {}

  std::optional<double> operator[](const Quantity &quantity) const { return quantities[quantity]; }

  /// For summary.json and the C++ interface: the estimate only where there is no reference.
  const std::optional<Norms> &reported_errors() const { return errors ? errors : estimated_errors; }

  /// That which the scheme should have.
  double formal_order(Refinement refinement) const;

  std::optional<std::string> failure;
  bool interrupted = false; ///< the failure is a signal's
  Seconds seconds;
  Quantities quantities;
  std::optional<Norms> errors;
  std::vector<std::pair<std::string, Norms>> field_errors; ///< of a system
  std::vector<std::optional<double>> published;            ///< for each of the study's quantities
  std::vector<UserValue> user_values;
  std::optional<UserValue> stop;      ///< the time at which Time/Stop when has ended it
  std::optional<Snapshot> last_state; ///< kept only if the run reached its end
  Drawings drawings;
  Warnings warnings;

  // What the study finds by comparing its runs.
  std::optional<Norms> difference; ///< from the other scheme
  std::optional<Norms> estimated_errors;
  std::optional<Norms> twin_errors; ///< estimated from a run with half the cells, or by a search
  std::optional<Norms> orders;
};

enum class StudyKind { single, comparison, convergence, mesh, search, race };

/// What tables and figures need to know of a study besides its runs.
struct StudyOutline {
  StudyKind kind;
  Refinement refinement;
  bool is_steady;
  std::vector<PublishedQuantity> published;
  bool compares_movers = false;        ///< whether it has more than two
  std::optional<double> accuracy = {}; ///< that a search or a race asks for
};

/// The quantities of every run, whatever its equation and scheme.
namespace reported {

extern const Quantity time;
extern const Quantity step;
extern const Quantity steps;
extern const Quantity rejected_steps;
extern const Quantity unknowns;
extern const Quantity min_jacobian;
extern const Quantity min_angle;
extern const Quantity max_aspect_ratio; ///< over the output times of a mesh alone
extern const Quantity max_size_error;   ///< of |J / f - 1| over the cells
extern const Quantity rms_size_error;
extern const std::array<Quantity, norm_members.size()> nodal_errors;
extern const std::array<Quantity, norm_members.size()> nodal_orders;
extern const Quantity verdict; ///< whether it agrees with the other scheme
extern const Quantity centre_error;
extern const Quantity balance_defect;
extern const std::array<Quantity, 2> fronts; ///< their last positions, in one dimension
extern const Quantity front_order;
extern const Quantity gain;
extern const Quantity stop_time;
extern const Quantity relative_error;   ///< in L2, over the solution's range
extern const Quantity difference_order; ///< of the L2 difference from the other scheme

} // namespace reported
} // namespace kinemesh::internal
