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

  /// Writes the terms to the nodes of `rate`, and returns the most cells that a wave crosses in a
  /// unit of time, if a unit of u adds `masses` to the nodes. If there is a matrix, it subtracts
  /// from it their Jacobian with first-order upwinding.
  double find_rate(const DualMesh &dual, const Array &masses, double time, Array &u, Array &rate,
                   SparseMatrix *matrix = nullptr);

private:
  /// What one call of find_rate() works on.
  struct Task {
    const DualMesh &dual;
    const Array &masses;
    double time;
    const Array &u;
    Array &rate;
    SparseMatrix *matrix;
    double range;             ///< of u
    bool checks_flux = false; ///< whether a value of F that is not finite throws
  };
  struct Faces;
  struct Room;

  void keep_flow(const Task &task);
  void find_closed_faces(const Task &task);
  double convect(const Task &task, const Range &tile) const;
  Faces faces_of(const Task &task, const Range &tile, int d, Room &room) const;
  void find_flow(const Task &task, int d, const Range &faces, const VectorInput &areas,
                 const TileOutput &flow) const;
  void reconstruct(const Task &task, const Faces &faces) const;
  void lower_order(const Task &task, const Faces &faces) const;
  template <int dim>
  void find_fluxes(const Task &task, const Faces &faces, const Range &strip) const;
  void cover_speeds(const Faces &faces, const Range &strip, const Arguments &centres) const;
  void close_walls(const Faces &faces) const;
  void linearise(const Faces &faces, const Range &tile, SparseMatrix &matrix) const;
  bool sweeps(const DualMesh &dual) const { return !has_capacity_ && !dual.is_at_rest(); }
  bool has_compound_waves() const { return waves_ && !waves_->is_convex(); }

  Block block_;
  Upwinding upwinding_;
  GhostValues ghosts_;
  ClosedWalls closed_;
  std::array<std::vector<bool>, max_dimension> is_closed_; ///< for each face, if any is
  bool has_capacity_;
  bool is_steady_;
  CoefficientEvaluator velocity_;
  bool carries_;                             ///< b is not zero
  std::optional<CoefficientEvaluator> flux_; ///< F, then dF/du
  std::optional<Evaluator> unchecked_flux_;
  std::optional<WaveSpeeds> waves_;
  VectorArray flow_;       ///< b . S on the faces of each direction, if the dual mesh keeps those
  long flow_version_ = -1; ///< of the dual mesh
};

} // namespace kinemesh::internal
