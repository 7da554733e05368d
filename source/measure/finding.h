#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/topology.h>

#include <fmt/format.h>

// How an inspection goes over a solution, and names the place of what it finds.
namespace kinemesh::internal {

/// The worst that any rank has found.
struct Finding {
  void offer(double value, const Point &where) {
    if (value > severity)
      *this = {value, where};
  }
  std::string agree(int dimension) {
    std::string text = ranks::text_of_maximum(severity, describe(place, dimension));
    severity = ranks::maximum(severity);
    return text;
  }

  double severity = 0;
  Point place{};
};

inline std::string when(const Equation &equation, const Solution &solution) {
  return equation.is_steady() ? "" : fmt::format(", t = {:.6g}", solution.time);
}

inline CellPoint cell_point_of(const Mesh &mesh, const Field &u, Offset point) {
  const Index index = u.support.index(point);
  CellPoint at{};
  for (int d = 0; d < mesh.dimension(); ++d) {
    at.cell[d] = std::min(index[d] / u.degree, mesh.block.cells()[d] - 1);
    at.local[d] = static_cast<double>(index[d]) / u.degree - at.cell[d];
  }
  return at;
}

inline Point place_of(const Mesh &mesh, const Field &u, Offset point) {
  return mesh.block.topology() != nullptr ? mesh.node(point)
                                          : position(mesh, cell_point_of(mesh, u, point));
}

/// Calls visit(before, node, after) for the points in a row.
template <typename Visit>
void for_each_triple(const Field &u, const Visit &visit) {
  const Block &block = u.support;
  if (block.topology() != nullptr) {
    for (const auto &[before, node, after] : block.topology()->lines)
      visit(before, node, after);
    return;
  }
  // The values between the centres of cells are interpolated.
  const int step = u.centring == Centring::cells ? 2 : 1;
  for (int d = 0; d < block.dimension(); ++d)
    for_each_index(block.owned(block.node_range().with(d, step, block.cells()[d] + 1 - step)),
                   [&](const Index &node) {
                     const Offset i = block.offset(node);
                     visit(i - step * block.stride(d), i, i + step * block.stride(d));
                   });
}

} // namespace kinemesh::internal
