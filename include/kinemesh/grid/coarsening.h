#pragma once

#include <kinemesh/grid/mesh.h>

#include <vector>

// Grids that keep every second node of a finer one.
namespace kinemesh::internal {

/// Nothing if a cell count is odd, or would become too small.
std::optional<Block> halved(const Block &block);

/// The levels of geometric multigrid, from fine to coarse. A part of a grid has none.
std::vector<Block> coarser_blocks(const Block &block);

/// `fine` may be any block that has a whole multiple of the coarse cells.
void inject(const Block &fine, const Array &from, const Block &coarse, Array &to);

/// Returns false if the coarse mesh is folded, as it can be though the fine one is not.
bool coarsen(const Mesh &fine, Mesh &coarse);

} // namespace kinemesh::internal
