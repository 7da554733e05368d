#pragma once

#include "subcell_terms.h"
#include "wall_fluxes.h"

#include <kinemesh/equation/wall_data.h>
#include <kinemesh/scheme/scheme.h>
#include <kinemesh/solver/sparse_matrix.h>

namespace kinemesh::internal {

/// The terms of d(V u)/dt that may be stiff: the sum over faces of D S . grad u, by central
/// differences or from the wall's condition, and V times the source.
class StiffTerms {
public:
  explicit StiffTerms(const Scheme::Context &context);

  /// Whether add_rate() needs a dual mesh that keeps its faces. linearise() always does.
  bool needs_all_faces() const { return is_anisotropic_ || rough_edges_.may_exist(); }

  /// Adds the terms to `rate`. A unit of u adds `masses` to the nodes.
  void add_rate(const DualMesh &dual, const Array &masses, double time, Array &u, Array &rate);

  /// Subtracts from the matrix the Jacobian of the last add_rate(), but for a change of A with u.
  void linearise(const DualMesh &dual, const Array &u, SparseMatrix &matrix);

  /// The inverse of the longest stable Euler step for the last add_rate().
  double stiffness(const Array &masses) const;

private:
  void evaluate_diffusivity(int d, const DualMesh::Faces &faces, double time, const Array &u);
  void evaluate_source(const DualMesh &dual, double time, const Array &u);
  void prepare_diffusion(const DualMesh &dual, double time, Array &u);

  /// Returns the stiffness of the tile's nodes.
  double diffuse(const DualMesh &dual, const Array &masses, const Array &u, const Range &tile,
                 Array &rate) const;

  /// The part of each row that comes from the face after its node in direction d, or with a sense
  /// of -1 before it.
  template <int dim, int d>
  void linearise_faces(const VectorArray &metrics, int sense, const Array &u,
                       SparseMatrix &matrix) const;

  Block block_;
  bool diffuses_;
  bool is_anisotropic_;
  std::optional<double> constant_diffusivity_;
  bool has_source_;
  CoefficientEvaluator diffusion_;
  CoefficientEvaluator source_;
  NodalLoads loads_;
  RoughEdges rough_edges_;
  Freshness diffusion_freshness_;
  Freshness source_freshness_;
  WallFluxes walls_;
  FaceMetrics metrics_;
  std::optional<Mesh> gauss_points_; ///< one in each control volume, if the source needs them
  VectorArray diffusivity_;          ///< on the faces; a constant one only for a matrix
  VectorArray lower_slope_;          ///< its derivatives by u at the two nodes, if it has any
  VectorArray upper_slope_;
  Array source_values_;
  Array source_slope_;
  Array own_slope_;      ///< d(rate)/du at the same node, from the source and the walls, if any
  double stiffness_ = 0; ///< on this rank, without the rough edges
  Array scratch_;
  Array values_;
  Array slope_values_;
};

} // namespace kinemesh::internal
