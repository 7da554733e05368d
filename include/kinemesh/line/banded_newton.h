#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/solver/band_matrix.h>
#include <kinemesh/solver/newton.h>

namespace kinemesh::internal {

/// The unknowns of a line of nodes: `per_node` for each node, of which the first is its position.
struct LineLayout {
  int cells;
  int per_node;
  int bandwidth; ///< how far from the diagonal an equation reaches

  Offset size() const { return Offset{cells + 1} * per_node; }
  Offset at(int node, int slot = 0) const { return Offset{node} * per_node + slot; }
};

/// Damped Newton's method for a mesh and a solution together.
class BandedNewton {
public:
  using Residual = FunctionRef<void(const Array &y, Array &residual)>;

  explicit BandedNewton(const LineLayout &layout);

  /// `scales` has the typical size of each unknown that is not a position. Throws a
  /// ConvergenceError.
  void solve(Array &y, const Array &scales, Residual residual, Jacobian first = Jacobian::fresh);

  /// One undamped update, with the matrix of the last solve.
  const Array &correction(const Array &y, Residual residual);

  /// The largest part of `change`, at most all, that leaves every cell a good part of its width.
  double safe_share(const Array &y, const Array &change) const;

private:
  /// Positions count relative to the smaller cell beside them.
  void update_scales(const Array &y);
  void differentiate(const Array &y, Residual residual);

  /// Turns residual_ into the update.
  const Array &solve_for_update();
  double size_of(const Array &y, const Array &change) const;

  LineLayout layout_;

  BandMatrix jacobian_;
  Array scales_;
  Array residual_;
  Array shifted_;
  Array shifted_residual_;
};

} // namespace kinemesh::internal
