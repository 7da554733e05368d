#include <kinemesh/grid/coarsening.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

namespace kinemesh::internal {
namespace {

/// Coarser meshes would hold too little of the deformation to correct anything.
constexpr int fewest_cells = 8;

} // namespace

std::vector<Block> coarser_blocks(const Block &block) {
  std::vector<Block> blocks;
  Index cells = block.cells();
  const auto can_halve = [](int count) { return count % 2 == 0 && count >= 2 * fewest_cells; };
  while (!block.is_part() &&
         std::all_of(cells.begin(), cells.begin() + block.dimension(), can_halve)) {
    for (int &count : cells)
      count /= 2;
    blocks.emplace_back(block.dimension(), cells);
  }
  return blocks;
}

void inject(const Block &fine, const Array &from, const Block &coarse, Array &to) {
  for_each_index(coarse.node_range(),
                 [&](const Index &i) { to[coarse.offset(i)] = from[fine.offset(scaled(i, 2))]; });
}

bool coarsen(const Mesh &fine, Mesh &coarse) {
  for (int d = 0; d < fine.dimension(); ++d)
    inject(fine.block, fine.x[d], coarse.block, coarse.x[d]);
  return min_corner_jacobian(coarse) > 0;
}

} // namespace kinemesh::internal
