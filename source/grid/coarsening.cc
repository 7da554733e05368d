#include <kinemesh/grid/coarsening.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/level_transfer.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

namespace kinemesh::internal {
std::optional<Block> halved(const Block &block) {
  Index cells = block.whole_cells();
  for (int &count : cells) {
    if (count % 2 != 0)
      return std::nullopt;
    count /= 2;
  }
  return with_cell_counts(block, cells);
}

std::vector<Block> coarser_blocks(const Block &block) {
  std::vector<Block> blocks;
  for (std::optional<Block> next = halved(block); next && !block.is_part(); next = halved(*next))
    blocks.push_back(*next);
  return blocks;
}

void inject(const Block &fine, const Array &from, const Block &coarse, Array &to) {
  const int ratio = fine.whole_cells()[0] / coarse.whole_cells()[0];
  for_each_row(coarse, coarse.owned(coarse.node_range()), [&](Offset first, Offset length) {
    Index node = scaled(coarse.whole_index(coarse.index(first)), ratio);
    for (int d = 0; d < max_dimension; ++d)
      node[d] -= fine.first()[d];
    simd_for(0, length, [ratio, from = &from[fine.offset(node)], to = &to[first]](Offset i) {
      to[i] = from[ratio * i];
    });
  });
  share_overlap(coarse, to);
}

bool coarsen(const Mesh &fine, Mesh &coarse) {
  for (int d = 0; d < fine.dimension(); ++d)
    inject(fine.block, fine.x[d], coarse.block, coarse.x[d]);
  return min_corner_jacobian(coarse) > 0;
}

} // namespace kinemesh::internal
