#pragma once

#include <kinemesh/equation/equation.h>

namespace kinemesh::internal {

/// How the faces of a grid fall to the conditions of divided walls. A face takes the condition at
/// its centre on the initial grid, and keeps it, since the nodes at a change do not move.
class WallParts {
public:
  /// A node between faces with different conditions.
  struct Change {
    Index node;  ///< in the whole grid
    Point start; ///< on the initial grid, in the box
    Point place; ///< where it belongs: in the plane, Dirichlet data end just where the case says
  };

  /// `cells` are those of the whole grid.
  WallParts(const Equation &equation, const Index &cells);

  /// Whether a face with this condition, one of the equation's, touches a point of its wall. The
  /// point is counted in cells.
  bool touches(const BoundaryCondition &condition, const Point &point) const;

  const std::vector<Change> &changes() const { return changes_; }

  /// Puts the nodes at the changes in their places. Returns one that a mover has taken away, if
  /// any.
  std::optional<Point> restore(Mesh &flat) const;

  /// Refuses a part that no face falls to, and a change that the domain's motion would shift.
  void check(const Settings &settings) const;

private:
  Range faces_of(const Wall &wall) const;
  Point in_box(const Point &point) const;

  /// The place among the equation's conditions of that which holds at a point of a wall.
  int condition_at(const Wall &wall, Point point, double time) const;

  /// The same for the faces around a point.
  std::set<int> conditions_around(const Wall &wall, const Point &point) const;

  void find_changes(const Wall &wall);

  const Equation &equation_;
  const std::vector<BoundaryCondition> &conditions_;
  Index cells_;
  std::vector<Evaluator> tests_;
  std::vector<Change> changes_;
};

} // namespace kinemesh::internal
