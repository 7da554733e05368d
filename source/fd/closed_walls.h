#pragma once

#include <kinemesh/equation/wall_data.h>

namespace kinemesh::internal {

/// The walls whose total flux is given. Neither F nor their own motion carries anything through
/// them.
class ClosedWalls {
public:
  ClosedWalls(const Equation &equation, const Block &block) : block_(block) {
    for (const BoundaryCondition &condition : equation.scalar().boundary)
      if (condition.kind == BoundaryKind::flux)
        parts_.push_back(
            {condition.wall,
             {block, block.boundary_range(condition.wall), {{condition.key, condition.where}}}});
  }

  bool is_empty() const { return parts_.empty(); }

  /// Calls visit(wall, node, face) for the closed faces that are normal to a direction.
  template <typename Visit>
  void visit(int direction, const Mesh &mesh, double time, const Visit &visit) {
    for (auto &[wall, holds] : parts_) {
      if (wall.direction != direction)
        continue;
      holds.evaluate(mesh, time, nullptr);
      for (std::size_t k = 0; k < holds.nodes().size(); ++k)
        if (const Offset node = holds.nodes()[k]; holds.values(0)[k] != 0)
          visit(wall, node, wall.side == Side::lower ? node - block_.stride(direction) : node);
    }
  }

private:
  struct Part {
    Wall wall;
    WallEvaluator holds;
  };

  Block block_;
  std::vector<Part> parts_;
};

} // namespace kinemesh::internal
