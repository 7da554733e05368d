#pragma once

#include "correction.h"
#include "curved_cells.h"
#include "target.h"

#include <kinemesh/equation/wall_parts.h>

namespace kinemesh::internal {

/// Applies corrections at a size that is stable, and never lets one fold a cell.
///
/// Some densities cannot be had with convex cells, as at the corner of a jump. While any cell is
/// close to folding, the target is eased from g towards uniform, by a continuation exponent
/// below 1.
class Relaxation {
public:
  Relaxation(const Mover::Context &context, Target &target, CorrectionFactory make);

  const Correction::Traits &traits() const { return correction_->traits(); }

  /// Corrects the mesh once, for u at its nodes, with that relaxation factor. Returns
  /// how many cells the nodes were asked to move. The density is first raised to `power`.
  double correct(DomainMesh &mesh, const Array &u, double time, double relaxation,
                 double power = 1);

  /// Whether the last correction had nothing to do, as the monitor asks for the initial grid and
  /// the nodes are there.
  bool rests() const { return rests_; }

  /// Whether no cell is close to folding.
  bool is_sound(const DomainMesh &mesh) const;

  /// Interpolates values at the nodes to where the last correction put those.
  void resample(Array &values) { correction_->apply(theta_, values); }

  /// The exponent belongs to the mesh's history, so it is kept or taken back with the step.
  void commit() { committed_exponent_ = exponent_; }
  void roll_back() { exponent_ = committed_exponent_; }

  void keep(Archive &archive) {
    archive("exponent", exponent_, "committed_exponent", committed_exponent_);
  }

private:
  /// Makes the trial the mesh, unless that brings a cell closer to folding than is allowed.
  bool adopt_trial(double convexity, DomainMesh &mesh);
  void smooth_trial(const Mesh &mesh);
  double convexity_of(const Mesh &mesh) const;

  const Domain &domain_;
  Target &target_;
  WallParts wall_parts_;
  std::unique_ptr<Correction> correction_;
  std::optional<CurvedCells> curved_cells_;
  Demand demand_;
  std::optional<Mesh> initial_; ///< if the monitor may ask for it
  bool rests_ = false;
  DomainMesh trial_;
  double theta_ = 0;
  double exponent_ = 1;
  double committed_exponent_ = 1;
};

} // namespace kinemesh::internal
