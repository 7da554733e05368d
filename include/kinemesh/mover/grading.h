#pragma once

#include <kinemesh/grid/block.h>

namespace kinemesh::internal {

/// Raises a density until it falls by at most `ratio` from one node to the next. Cells that grow
/// faster than that are inaccurate, and fold where the growth is oblique to the grid. Overwrites
/// `before`.
void limit_grading(const Block &block, double ratio, Array &g, Array &before);

} // namespace kinemesh::internal
