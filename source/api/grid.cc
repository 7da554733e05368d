#include "grid.h"

#include <kinemesh/grid/differences.h>

namespace kinemesh::internal {

Grid public_grid(const Mesh &mesh, const Array &values) {
  const Block &block = mesh.block;
  Mesh gradient(block);
  node_gradient(mesh, values, gradient.x);
  Grid grid{block.dimension(), block.cells()};
  for (const Offset i : block.offsets(block.node_range())) {
    grid.positions.push_back(mesh.node(i));
    grid.values.push_back(values[i]);
    grid.gradients.push_back(gradient.node(i));
  }
  return grid;
}

} // namespace kinemesh::internal
