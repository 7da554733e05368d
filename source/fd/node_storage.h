#pragma once

#include "closed_walls.h"
#include "dual_mesh.h"

#include <kinemesh/equation/contents.h>

namespace kinemesh::internal {

/// Under a capacity that varies, a control volume holds C(u), the integral of H(x, u) over it, and
/// a moving face sweeps G(u), that of H over what it passes in a unit of time. The motion adds
///
///     (C_end(u) - C_start(u)) / dt + sum over faces of (G_face - G(u))
///
/// to the rate of C, where G_face is upwinded. So a constant stays constant, and the enthalpy is
/// kept as closely as the integrals in space add up.
class NodeStorage {
public:
  NodeStorage(const Equation &equation, const Block &block);
  NodeStorage(const NodeStorage &) = delete;
  NodeStorage &operator=(const NodeStorage &) = delete;

  /// These three follow the dual mesh's methods of the same names.
  void reset(const DualMesh &dual);
  void begin(const DualMesh &dual, const Step &step);
  void accept();

  /// At a fraction of the step.
  const Contents &at(double fraction);

  /// Adds the terms of the motion, and returns the most cells that the faces cross in a unit of
  /// time. The halo of u must be filled.
  double add_rate(const DualMesh &dual, double time, const Array &u, Array &rate);

private:
  /// Adds the points of a rule for a shape. `whole` is the sum of their weights.
  void add_points(Offset node, FunctionRef<CellShape()> shape, double whole, double factor,
                  Contents &contents) const;
  void add_faces(const DualMesh &dual, int d, double time, const Array &u,
                 const Array &least_capacity, Array &rate);

  Block block_;
  Enthalpy enthalpy_;
  ClosedWalls closed_;
  std::vector<GaussPoint> line_;
  double step_ = 0; ///< zero while the mesh rests
  Contents start_;
  Contents end_;
  Contents between_;
  double fraction_ = 0; ///< of that
  std::vector<Contents> swept_;
};

} // namespace kinemesh::internal
