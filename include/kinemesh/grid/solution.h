#pragma once

#include <kinemesh/grid/field.h>

namespace kinemesh::internal {

/// What a point outside the mesh gets.
enum class Outside { nan, nan_unless_near_curve, nearest };

struct Snapshot;

/// Named fields on their mesh: all that errors, probes and output know of a scheme. It refers to
/// the state of a run, and is valid until the next step.
struct Solution {
  const Field &field(const std::string &name) const {
    return *std::ranges::find(fields, name, &Field::name);
  }

  /// A field at some points, wherever those lie among the ranks. All ranks must call it together.
  Array sample(const Field &field, std::span<const Point> points, Outside outside) const;

  std::vector<Point> front_points() const;

  /// The solution as it is measured and written. A mover sees the fields on its own mesh instead.
  Solution in_detail() const;

  /// Whether each rank has only a part of it.
  bool is_distributed() const;

  const Mesh &mesh;
  std::span<const Field> fields;
  int components =
      1; ///< the first so many fields are the unknowns, and the others follow from them
  std::span<const Range> fronts = {}; ///< the nodes of free ends and of phase fronts
  std::span<const long> node_labels =
      {};          ///< if nodes can leave their order, one that stays with each
  double time = 0; ///< from the simulation, which keeps the clock
  std::shared_ptr<const Snapshot> detail =
      nullptr; ///< on curved or refined cells, if the scheme has such
};

/// A copy of a solution that outlives its run.
struct Snapshot {
  explicit Snapshot(const Solution &solution);
  operator Solution() const { return {mesh, fields, components, fronts, {}, time, detail}; }

  Mesh mesh;
  std::vector<Field> fields;
  int components;
  std::vector<Range> fronts;
  double time;
  std::shared_ptr<const Snapshot> detail;
};

} // namespace kinemesh::internal
