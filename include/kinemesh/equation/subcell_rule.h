#pragma once

#include <kinemesh/equation/coefficients.h>
#include <kinemesh/formula/enclosure.h>

#include <optional>

// Quadrature for data that vary within a cell.
namespace kinemesh::internal {

/// A multilinear cell, or one of its faces. Bit d of a corner's number is its step in direction d.
struct CellShape {
  CellShape(const Mesh &mesh, const Index &cell, std::optional<Wall> face = {});
  CellShape(int dimension, std::optional<Wall> face) : dimension(dimension), face(face) {}

  int corner_count() const { return 1 << dimension; }
  /// The function that is 1 at a corner, and 0 at the others.
  double hat(int corner, const Point &local) const;
  Point at(const Point &local) const;
  /// The volume or the area for a unit of the local coordinates.
  double measure(const Point &local) const;
  /// The local coordinates that it covers.
  Box whole() const;
  /// Holds the image of a box of local coordinates.
  Region region(const Box &local, double time) const;

  int dimension;
  std::optional<Wall> face;
  std::array<Point, 1 << max_dimension> corners{};
  std::optional<std::array<double, 1 << max_dimension>>
      values; ///< of u there, if its regions are to have that
};

/// The nodes at a cell's corners.
std::array<Offset, 1 << max_dimension> corner_nodes(const Block &block, const Index &cell);

/// The cells in which formulas are rough, or those whose face on a wall is; in lexicographic order.
/// `u` has the mesh's layout, and may be null if they do not hold it.
std::vector<Index> rough_cells(const Encloser &formulas, const Mesh &mesh, std::optional<Wall> wall,
                               double time, const double *u = nullptr);

/// Calls visit(place, weight) for the points of a Gauss rule on each panel of [0, 1].
void for_each_panel_point(const std::vector<double> &cuts, FunctionRef<void(double, double)> visit);

/// Points and weights that integrate formulas over a cell, with Gauss rules on pieces where those
/// are smooth. A piece is halved until a feature crosses it. Then it is cut into lines, and each
/// line where it meets the feature, as in Saye's method for implicitly defined domains.
struct SubcellRule {
  SubcellRule(const Encloser &formulas, const CellShape &shape, double time);

  std::vector<Point> local;
  VectorArray x;
  Array weights; ///< they add up to the volume
};

} // namespace kinemesh::internal
