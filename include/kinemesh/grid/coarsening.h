#pragma once

#include <kinemesh/grid/mesh.h>

// The levels of geometric multigrid on a deformed mesh. Each keeps every second node of the one
// above.
namespace kinemesh::internal {

/// From fine to coarse, for as long as all cell counts can be halved. A part of a grid has none.
std::vector<Block> coarser_blocks(const Block &block);

void inject(const Block &fine, const Array &from, const Block &coarse, Array &to);

/// Returns false if the coarse mesh is folded, as it can be though the fine one is not.
bool coarsen(const Mesh &fine, Mesh &coarse);

} // namespace kinemesh::internal
