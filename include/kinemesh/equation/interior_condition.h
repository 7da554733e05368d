#pragma once

#include <kinemesh/equation/domain.h>
#include <kinemesh/equation/level_set.h>

namespace kinemesh::internal {

/// A line inside the domain on which u is given; a point in 1D, and a surface in 3D. It must run
/// through nodes of the initial grid, and those nodes may only slide along it.
class InteriorCondition {
public:
  /// Nothing if the case has none.
  static std::optional<InteriorCondition> read(const Settings &settings, const Domain &domain);

  const Coefficient &value() const { return value_; }

  /// The nodes of a block that start on the line, in ascending order.
  std::vector<Offset> nodes(const Block &block) const;

  /// Whether a point of the box is on the line, but for rounding in the cells of a block.
  bool holds(const Block &block, const Point &point) const;

  /// Refuses a line that misses the domain, or passes between two of the block's nodes.
  void check(const Settings &settings, const Block &block) const;

  /// The unit normal at a point of the box.
  Point normal(const Point &point) const;

  /// Puts those nodes back on the line, and returns how far the worst was off, in cells of the
  /// uniform mesh.
  double restore(const std::vector<Offset> &nodes, Mesh &flat) const;

  static const std::string &key();

private:
  InteriorCondition(const Domain &domain, int dimension, const Formula &line, Coefficient value);

  /// The distance from the line to a point, or to each node of the initial grid, with a sign, in
  /// cells.
  double distance_in_cells(const Block &block, const Point &point) const;
  Array distances(const Block &block) const;

  Domain domain_;
  int dimension_;
  LevelSet level_; ///< in the box
  Coefficient value_;
};

} // namespace kinemesh::internal
