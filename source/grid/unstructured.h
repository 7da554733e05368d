#pragma once

#include <kinemesh/grid/solution.h>
#include <kinemesh/grid/topology.h>

// What the functions of the same names do on an unstructured mesh.
namespace kinemesh::internal::unstructured {

/// The mean of the gradients at the corners around each node, weighted by their volumes.
void node_gradient(const Mesh &mesh, const Array &values, VectorArray &gradient);

void average_to_cells(const Topology &topology, const Array &node_values, Array &cell_values);

/// Each pass averages to the cells and back, which on a lattice is the filter (1, 2, 1) / 4.
void smooth(const Topology &topology, int passes, Array &values, Array &scratch);

Snapshot gather(const Solution &part);

} // namespace kinemesh::internal::unstructured
