#include "curved_cells.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {

namespace {

struct Shape {
  double convexity;
  double turn;
};

/// Of the quadratic cell through the corners, and the middles of the edges, faces and cell.
template <int dim>
Shape shape_of(const Geometry &geometry, const Mesh &mesh, int cell) {
  const Range points{{}, {3, 3, dim > 2 ? 3 : 1}};
  std::array<Vec<dim>, 27> x{};
  for_each_index(points, [&](const Index &i) {
    const Point place = geometry.place(mesh, {{cell}, {i[0] / 2.0, i[1] / 2.0, i[2] / 2.0}});
    x[place_in_cell(i, 3)] = make_vec<dim>([&](int d) { return place[d]; });
  });

  double least = std::numeric_limits<double>::infinity();
  double greatest = 0;
  double turn = 0;
  for_each_index(points, [&](const Index &i) {
    const Frame<dim> frame = make_frame<dim>([&](int a) {
      const auto in_row = [&](int k) {
        Index other = i;
        other[a] = k;
        return x[place_in_cell(other, 3)];
      };
      const Vec<dim> chord = in_row(2) - in_row(0);
      const Vec<dim> bend = in_row(2) - 2 * in_row(1) + in_row(0);
      turn = std::max(turn, 4 * norm(bend) / norm(chord));
      return chord + 2.0 * (i[a] - 1) * bend;
    });
    least = std::min(least, frame.jacobian());
    greatest = std::max(greatest, std::abs(frame.jacobian()));
  });
  return {least / greatest, turn};
}

Shape shape_of(const Geometry &geometry, const Mesh &mesh, int cell) {
  return mesh.dimension() == 2 ? shape_of<2>(geometry, mesh, cell)
                               : shape_of<3>(geometry, mesh, cell);
}

} // namespace

CurvedCells::CurvedCells(const Geometry &geometry)
    : geometry_(geometry), turns_(geometry.rest().block.make_array()) {
  for (const int cell : geometry.curved_cells()) {
    const auto [convexity, turn] = shape_of(geometry, geometry.rest(), cell);
    turns_[cell] = turn;
    // One that is folded from the start can still serve linear elements, which do not bend it.
    if (convexity > 0)
      convexity_at_rest_[cell] = convexity;
  }
}

double CurvedCells::min_convexity(const Mesh &mesh) const {
  double least = 1;
  for (const auto &[cell, at_rest] : convexity_at_rest_)
    least = std::min(least, shape_of(geometry_, mesh, cell).convexity / at_rest);
  return least;
}

} // namespace kinemesh::internal
