#pragma once

#include <kinemesh/grid/mesh.h>

#include <optional>
#include <vector>

namespace kinemesh::internal {

/// Element kernels work on this many cells at once, one in each SIMD lane.
constexpr Offset batch_size = 32;

/// FE_Q and its Gauss rule on the unit cell or on one of its faces. Shape functions and points are
/// in lexicographic order.
struct ReferenceElement {
  int shape_count = 0;
  Array weights;             ///< for each point
  std::vector<Point> points; ///< local coordinates
  Array values;              ///< [point][shape]
  VectorArray gradients;     ///< [direction][point][shape]

  int point_count() const { return static_cast<int>(weights.size()); }
};

/// deal.II's FE_Q(degree) on evenly spaced points, with degree + 1 Gauss points a direction.
ReferenceElement tabulate_element(int dimension, int degree, std::optional<Wall> face);

/// Positions and tangents dx/dxi at quadrature points. Each array is ordered by batch, then point,
/// then lane; spare lanes of the last batch repeat the last cell.
struct QuadratureGeometry {
  VectorArray x;
  std::array<VectorArray, max_dimension> tangent;
};

/// The cells of a mesh, or their faces on one wall.
struct Patch {
  std::vector<Index> cells; ///< in lexicographic order
  ReferenceElement element;

  Offset batch_count() const { return (std::ssize(cells) + batch_size - 1) / batch_size; }
  QuadratureGeometry make_geometry(int dimension) const;
};

/// A mesh as element kernels see it: its multilinear mapping at their quadrature points.
class MappedMesh {
public:
  MappedMesh(const Block &block, int degree);

  /// First the cells, then the faces of each wall in the order of the walls' numbers.
  const std::vector<Patch> &patches() const { return patches_; }

  /// Fills one geometry for each patch.
  void measure(const Mesh &mesh, std::vector<QuadratureGeometry> &geometry) const;

private:
  std::vector<Patch> patches_;
};

} // namespace kinemesh::internal
