#pragma once

#include <kinemesh/base/interval.h>
#include <kinemesh/grid/mesh.h>
#include <kinemesh/grid/tensor.h>

#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

constexpr int max_degree = 4;

/// A point of a mesh: a cell, and coordinates in [0, 1] within it.
struct CellPoint {
  Index cell;
  Point local;
};

/// Where a scheme computes a field. The values at the other support points are interpolated.
enum class Centring { nodes, cells };

/// A function that is a polynomial of some degree in each local coordinate of each cell, given by
/// its values at the support points that divide every cell evenly. Every scheme shows its solution
/// in this form, so errors, probes and output need not know the scheme.
///
/// An unstructured mesh has all support points among its nodes. So there `degree` is 1, and the
/// topology has that of the polynomials.
struct Field {
  Field(std::string name, int degree, const Block &support)
      : name(std::move(name)), degree(degree), support(support), values(support.make_array()) {}

  double value(const CellPoint &point) const;

  /// The derivatives by the local coordinates.
  Point slopes(const CellPoint &point) const;

  int polynomial_degree() const;

  /// Copies the values at the mesh's nodes into an array with the mesh's layout.
  void copy_to_nodes(const Block &block, Array &node_values) const;

  std::string name;
  int degree;
  Block support;
  Array values;
  Centring centring = Centring::nodes;
};

/// The Lagrange polynomials on degree + 1 evenly spaced points of [0, 1].
std::array<double, max_degree + 1> lagrange_weights(int degree, double local);
std::array<double, max_degree + 1> lagrange_slopes(int degree, double local);

struct GaussPoint {
  double position;
  double weight;
};

/// On [0, 1].
std::vector<GaussPoint> gauss_rule(int count);

Point position(const Mesh &mesh, const CellPoint &point);
/// dx/dxi for each local coordinate.
std::array<Point, max_dimension> tangents(const Mesh &mesh, const CellPoint &point);

template <int dim>
Frame<dim> frame_at(const Mesh &mesh, const CellPoint &point) {
  if (mesh.block.topology() == nullptr)
    return cell_frame<dim>(view<dim>(mesh.x), mesh.block.strides(), mesh.block.offset(point.cell),
                           make_vec<dim>([&](int d) { return point.local[d]; }));
  return make_frame<dim>([all = tangents(mesh, point)](int a) {
    return make_vec<dim>([&](int d) { return all[a][d]; });
  });
}

/// Of the values at the nodes, on all ranks; NaN if any is.
Interval range_of(const Block &block, const Array &values);

/// Puts the nodes of `support`, which has a whole multiple of the mesh's cells, in their places.
void place_support_points(const Mesh &mesh, Mesh &support);

} // namespace kinemesh::internal
