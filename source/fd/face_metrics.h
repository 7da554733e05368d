#pragma once

#include "dual_mesh.h"

namespace kinemesh::internal {

/// A S . grad xi_a on the inner faces, so that the diffusive flux is D times their sum with
/// du/dxi_a. Without a tensor they are the dual mesh's own.
class FaceMetrics {
public:
  FaceMetrics(const Equation &equation, const Block &block);

  /// Returns whether those of a tensor have changed.
  bool renew(const DualMesh &dual, double time, const Array &u);

  const VectorArray &of(const DualMesh &dual, int direction) const {
    return metrics_.empty() ? dual.faces(direction).metric : metrics_[direction];
  }

  /// On some of them. This serves also where the dual mesh does not keep its faces.
  VectorInput on(const DualMesh &dual, int d, const Range &faces, VectorArray &room) const {
    return metrics_.empty() ? dual.metrics(d, faces, room) : tile_vectors(block_, metrics_[d]);
  }

private:
  Block block_;
  CoefficientEvaluator anisotropy_;
  long version_ = -1; ///< of the dual mesh
  std::vector<VectorArray> metrics_;
  std::optional<Mesh> middles_; ///< of the edges, where A is taken
  Array values_;                ///< of u there
  std::vector<Array> entries_;
};

} // namespace kinemesh::internal
