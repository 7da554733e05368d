#pragma once

#include <kinemesh/equation/wall_data.h>

namespace kinemesh::internal {

/// Fills the halo of u for the upwind stencils. Mostly it continues u smoothly. But where the flow
/// enters through a wall on which u is not given, that would feed the solution with itself. There
/// it mirrors u with the wall's normal derivative, which is zero for an outflow wall.
class GhostValues {
public:
  /// With `is_fifth_order`, a u that is resolved at a wall goes on as a polynomial of degree four.
  GhostValues(const Equation &equation, const Block &block, bool is_fifth_order = false);

  /// The mesh's own halo must be filled.
  void fill(const Mesh &mesh, double time, Array &u);

private:
  struct OpenWall {
    Wall wall;
    WallEvaluator data; ///< b + dF/du, then du/dn and its derivative by u
  };

  template <int dim>
  static void mirror_inflow(const OpenWall &open, const Mesh &mesh, Array &u);

  bool is_fifth_order_;
  std::vector<OpenWall> open_walls_;
};

} // namespace kinemesh::internal
