#pragma once

#include "closed_walls.h"
#include "dual_mesh.h"
#include "ghost_values.h"
#include "upwinding.h"

#include <kinemesh/scheme/scheme.h>
#include <kinemesh/scheme/wave_speeds.h>
#include <kinemesh/solver/sparse_matrix.h>

namespace kinemesh::internal {

/// The terms of d(V u)/dt that come from F, b and the motion of the faces:
///
///     - sum over faces of H + u sum over faces of b . S,     H(u) = F(u) . S + (b . S - W) u,
///
/// with W the face's sweep rate. The second sum turns div(b u) into b . grad u. H is the Rusanov
/// flux of the two upwind values of u on the face; on a wall, both are the wall node's value. Under
/// a capacity that varies, W is left to the NodeStorage.
///
/// With a flux that is not convex, a scheme of high order may converge to a shock that breaks the
/// entropy condition. So at a front those values fall back to the nodes' own, and the viscosity
/// covers all speeds between them.
class Convection {
public:
  Convection(const Scheme::Context &context, Upwinding upwinding);

  /// Adds the terms to `rate`, and returns the most cells that a wave crosses in a unit of time, if
  /// a unit of u adds `masses` to the nodes. If there is a matrix, it subtracts from it their
  /// Jacobian with first-order upwinding.
  double add_rate(const DualMesh &dual, const Array &masses, double time, Array &u, Array &rate,
                  SparseMatrix *matrix = nullptr);

private:
  struct Trace;

  void measure_flow(const DualMesh &dual, double time);
  template <typename Rule>
  void find_fluxes(int d, const DualMesh::Faces &faces, double time, const Array &u,
                   const Rule &rule);
  template <int dim>
  void evaluate_flux(int d, const DualMesh::Faces &faces, double time, Offset first, Offset count,
                     Trace &trace) const;
  void rusanov(const Trace &lower, const Trace &upper, Offset first, Offset count);
  void lower_order(int d, const Array &values, Offset first, Offset count, Trace &lower,
                   Trace &upper) const;
  void cover_speeds(int d, const DualMesh::Faces &faces, const Trace &lower, const Trace &upper,
                    Offset first, Offset count);
  void close_walls(int d, const DualMesh &dual, double time, const Array &u);
  const Array &sweep_of(const DualMesh::Faces &faces) const {
    return no_sweep_.empty() ? faces.sweep_rate : no_sweep_;
  }
  bool has_compound_waves() const { return waves_ && !waves_->is_convex(); }
  void linearise(int d, const DualMesh::Faces &faces, SparseMatrix &matrix) const;

  Block block_;
  Upwinding upwinding_;
  GhostValues ghosts_;
  ClosedWalls closed_;
  Array no_sweep_;
  CoefficientEvaluator velocity_;
  bool carries_;                             ///< b is not zero
  std::optional<CoefficientEvaluator> flux_; ///< F, then dF/du
  long flow_version_ = -1;                   ///< of the dual mesh
  std::optional<WaveSpeeds> waves_;
  bool is_steady_;
  double range_ = 0;  ///< of u
  VectorArray flow_;  ///< b . S on the faces of each direction
  Array lower_speed_; ///< dH/du on either side, kept only once a matrix has been asked for
  Array upper_speed_;
  Array face_flux_;
  Array face_speed_;
  Array crossing_;
};

} // namespace kinemesh::internal
