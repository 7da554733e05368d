#pragma once

#include "correction.h"

namespace kinemesh::internal {

/// A correction that replaces the map x(xi) of a box by x(xi + theta d), for the node index xi.
class LatticeCorrection : public Correction {
public:
  LatticeCorrection(const Block &block, const Traits &traits)
      : Correction(traits), block_(block), displacement_(block.make_vector_array()),
        moved_(block.make_array()) {}

  void apply(double theta, Mesh &mesh) override;
  void apply(double theta, Array &values) final { shift(theta, values, std::nullopt); }

protected:
  /// In a periodic direction, d is free by a constant. This picks the one that comes nearest to
  /// moving the mesh as a whole, so that it travels with a wave and no node has to pass through
  /// that.
  void choose_drift(const Mesh &mesh);

  /// To be called once d is known.
  double measure_length();

  /// Or this, for a part theta of d. That is cut smoothly, so that it strains no cell by a half.
  Size within_strain(double theta);

  Block block_;
  VectorArray displacement_; ///< d, in cells

private:
  /// `rising` is the direction along which the values must keep their order, if any.
  void shift(double theta, Array &values, std::optional<int> rising);
  void shift_once(double theta, Array &values, std::optional<int> rising);

  /// The largest Frobenius norm of grad d at the corner of a cell.
  double largest_strain() const;

  double length_ = 0;
  Array moved_;
};

/// For a mover whose ideal cell is that of the uniform grid: the sides of that cell. Refuses a
/// graded initial grid.
Point uniform_cell(const Mover::Context &context);

/// What such a mover serves. It does not hold the nodes at which a wall's condition changes.
Mover::Support uniform_box_support();

} // namespace kinemesh::internal
