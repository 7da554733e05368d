#pragma once

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/mesh.h>
#include <kinemesh/grid/topology.h>

// Differences and averages in index space, where neighbouring nodes are one unit apart.
namespace kinemesh::internal {

/// How values continue beyond a wall, with v(k) the value k nodes inside it.
enum class Continuation {
  even,  ///< v(-k) = v(k)
  odd,   ///< v(-k) = 2 v(0) - v(k)
  smooth ///< a parabola, whose curvature is limited so that a nearby jump does not bend it
};

/// Fills the ghost nodes behind one wall; those behind edges and corners are left alone.
void fill_halo(const Block &block, const Wall &wall, Continuation continuation, Array &values);
void fill_halo(const Block &block, int direction, Continuation continuation, Array &values);
void fill_halo(const Block &block, Continuation continuation, Array &values);

/// The physical gradient at the nodes, from central differences of the values and of the positions,
/// one-sided at the walls. The halo is not read.
void node_gradient(const Mesh &mesh, const Array &values, VectorArray &gradient);

/// The length of a vector at each node.
void magnitude(const Block &block, const VectorArray &vectors, Array &lengths);

/// The mean over the corners of each cell.
void average_to_cells(const Block &block, const Array &node_values, Array &cell_values);

/// The sum over the cells of their volume times that mean. Leaves the volumes in `scratch`.
double integrate(const Mesh &mesh, const Array &node_values, Array &scratch);

/// The mean over the cells around each node. Overwrites the cell values just outside the walls.
void average_to_nodes(const Block &block, Array &cell_values, Array &node_values);

/// Applies the filter (1, 2, 1) / 4 along each direction, `passes` times. Only the owned values are
/// read, and only they are right.
void smooth(const Block &block, int passes, Array &values, Array &scratch);

/// The largest value of a kernel of the two nodes at the ends of an edge.
template <typename Kernel>
double maximum_over_edges(const Block &block, const Kernel &kernel) {
  double largest = -std::numeric_limits<double>::infinity();
  if (block.topology() != nullptr)
    for (const auto &[from, to] : block.topology()->edges)
      largest = std::max(largest, kernel(from, to));
  else
    for (int d = 0; d < block.dimension(); ++d)
      largest = std::max(
          largest, maximum(block, block.node_range().with(d, 0, block.cells()[d]),
                           [kernel, s = block.stride(d)](Offset i) { return kernel(i, i + s); }));
  return largest;
}

/// The integral of each node's hat function.
void lumped_masses(const Mesh &mesh, Array &masses);

/// The sum over the nodes with weight 1/2 for each wall that a node lies on: the trapezoidal rule.
double trapezoidal_sum(const Block &block, const Array &values);

} // namespace kinemesh::internal
