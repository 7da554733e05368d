// What the search for an accuracy and the race share.
#pragma once

#include <kinemesh/study/study.h>

namespace kinemesh::internal {

struct Goal {
  double accuracy; ///< the L2 error over the solution's range
  std::optional<double> seconds = {};
};

/// One scheme, degree and mover on ever finer meshes, with automatic steps. The fineness of a mesh
/// is the number of cells along its longest side.
class Ladder {
public:
  /// Throws an InputError unless the method takes the case.
  Ladder(Settings base, Variations method);

  /// The method on the case's own mesh.
  const RunLabel &label() const { return plan_.groups.front().front(); }
  const Plan &plan() const { return plan_; }

  /// That of the error, for a smooth solution.
  double order() const { return label().degree.value_or(1) + 1; }

  /// The power of the fineness with which the cost grows.
  double cost_exponent() const { return label().dimension + (plan_.is_steady ? 0 : 1); }

  double coarsest() const;
  static double fineness_of(const RunLabel &run);

  enum class Files { as_in_case, none };

  /// The first valid run that is at least so fine. Throws the InputError that stands in the way,
  /// which for a fine mesh is the memory.
  PlannedRun rung(double fineness, Files files) const;

private:
  PlannedRun plan_run(const Variations &variations, Files files) const;

  Settings base_;
  Variations method_;
  Plan plan_;
};

/// A study that is given its runs one by one.
class Trials {
public:
  Trials(StudyKind kind, const Goal &goal, Plan first, const std::string &name,
         const Destination &destination, Console &console);

  /// Returns the run's place in `study.runs`.
  std::size_t run(PlannedRun planned);

  const Destination &destination;
  Console &console;
  Plan plan;
  StudyResult study;
};

/// What the error of a field is measured against: its range, or its size if it is uniform.
double scale_of(const Solution &solution, int field = 0);

/// Refuses what a study that chooses its own meshes and steps cannot take.
void check_choices(const std::string &study, const Settings &base, const Variations &variations,
                   Console &console);

} // namespace kinemesh::internal
