#pragma once

#include <kinemesh/mapping/mapped_mesh.h>

namespace kinemesh::internal {

/// A small matrix that acts on a batch of cells at once: each entry of its input and output stands
/// for batch_size numbers, one in each SIMD lane.
class BatchMatrix {
public:
  BatchMatrix(int rows, int columns)
      : rows_(rows), columns_(columns), entries_(static_cast<std::size_t>(rows) * columns) {}

  double &operator()(int row, int column) {
    return entries_[static_cast<std::size_t>(row) * columns_ + column];
  }
  double operator()(int row, int column) const {
    return entries_[static_cast<std::size_t>(row) * columns_ + column];
  }

  void multiply(const double *in, double *out) const;

private:
  int rows_;
  int columns_;
  Array entries_;
};

/// The linear maps of an element. A "jet" is a value at each quadrature point, followed by each
/// component of a vector at each quadrature point.
struct ElementOperators {
  ElementOperators(const ReferenceElement &element, int dimension);

  BatchMatrix interpolate; ///< from nodal values to the values at the points
  BatchMatrix evaluate;    ///< from nodal values to the jet of u and du/dxi
  BatchMatrix integrate;   ///< from a jet (r, s) to the integrals of r phi + s . dphi/dxi

  /// From a vector at the points to the divergence of its polynomial interpolant there.
  BatchMatrix divergence;
};

} // namespace kinemesh::internal
