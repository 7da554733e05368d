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

/// Gives each cell of the fine block the value of the halved block's cell that it lies in.
void copy_to_children(const Block &coarse, const Array &from, const Block &fine, Array &to);

/// Returns false if the coarse mesh is folded, as it can be though the fine one is not.
bool coarsen(const Mesh &fine, Mesh &coarse);

/// Subdivides the coarse mesh as the control net of a cubic B-spline. Unlike interpolation, that
/// never overshoots, and gives cells whose size changes smoothly.
void refine(const Mesh &coarse, Mesh &fine);

} // namespace kinemesh::internal
