#pragma once

#include <kinemesh/grid/mesh.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/grid/topology.h>

// Kernels over multilinear cells, written once for lattices and for unstructured meshes.
namespace kinemesh::internal {

/// Values at the corners of an unstructured mesh's cells, laid out as if each cell were a lattice.
template <typename Values>
struct AtCorners {
  auto operator[](Offset corner) const { return values[nodes[corner]]; }

  Values values;
  const int *nodes;
};

template <int dimension>
struct LatticeCells {
  static constexpr int dim = dimension;
  static Offset first(Offset cell) { return cell; }
  Offset node(Offset cell, int corner) const { return cell + corner_offset(strides, corner); }

  VecView<dim> x;
  std::array<Offset, max_dimension> strides;
};

template <int dimension>
struct ListedCells {
  static constexpr int dim = dimension;
  static constexpr std::array<Offset, max_dimension> strides = {1, 2, dim > 2 ? 4 : 0};
  static Offset first(Offset cell) { return cell << dim; }
  Offset node(Offset cell, int corner) const { return x.nodes[first(cell) + corner]; }

  AtCorners<VecView<dim>> x;
};

/// Calls body(cells) with one of the two above. Its x, strides and first(cell) are the arguments of
/// cell_frame() and its like.
template <typename Body>
decltype(auto) with_cells(const Mesh &mesh, const Body &body) {
  return with_dimension(mesh.dimension(), [&]<int dim>(Constant<dim>) {
    if constexpr (dim > 1)
      if (const Topology *const topology = mesh.block.topology()) {
        KINEMESH_ASSERT(topology->degree == 1);
        return body(ListedCells<dim>{{view<dim>(mesh.x), topology->nodes.data()}});
      }
    return body(LatticeCells<dim>{view<dim>(mesh.x), mesh.block.strides()});
  });
}

template <typename Cells>
Frame<Cells::dim> frame_at(const Cells &cells, Offset cell, const Vec<Cells::dim> &local) {
  return cell_frame<Cells::dim>(cells.x, cells.strides, cells.first(cell), local);
}

template <typename Cells>
Frame<Cells::dim> frame_at_corner(const Cells &cells, Offset cell, int corner) {
  return corner_frame<Cells::dim>(cells.x, cells.strides, cells.first(cell), corner);
}

} // namespace kinemesh::internal
