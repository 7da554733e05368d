#include <kinemesh/grid/coarsening.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>

namespace kinemesh::internal {
namespace {

/// Coarser meshes would hold too little of the deformation to correct anything.
constexpr int fewest_cells = 8;

/// The spline's weights for the coarse nodes before and after floor(i / 2), at the fine node i.
std::array<double, 2> spline_weights(const Block &fine, int d, int i) {
  if (i % 2 != 0)
    return {0, 0.5};
  const bool is_end = !fine.chart().is_periodic(d) && (i == 0 || i == fine.whole_cells()[d]);
  return is_end ? std::array{0.0, 0.0} : std::array{0.125, 0.125};
}

// Sums are taken of differences, so that a coordinate which is constant along a wall stays so.
void refine_row(const Block &coarse, const Array &from, const Block &fine, const Index &start,
                double *to) {
  const Index cells = fine.whole_cells();
  Index middle{};
  std::array<std::array<double, 3>, max_dimension> weights{};
  for (int d = 1; d < max_dimension; ++d) {
    middle[d] = (start[d] >> 1) - coarse.first()[d];
    const auto [before, after] = spline_weights(fine, d, start[d]);
    weights[d] = {before, 1 - before - after, after};
  }
  const double *const centre = &from[coarse.offset(middle)];
  const Offset length = coarse.cells()[0] + 1;
  thread_local Array line;
  line.assign(centre, centre + length);
  for_each_index({{0, -1, -1}, {1, 2, 2}}, [&](const Index &step) {
    const double weight = weights[1][step[1] + 1] * weights[2][step[2] + 1];
    if (weight > 0 && step != Index{})
      simd_for(0, length,
               [weight, centre, v = line.data(),
                other = centre + step[1] * coarse.stride(1) + step[2] * coarse.stride(2)](
                   Offset i) { v[i] += weight * (other[i] - centre[i]); });
  });

  // Pairs of an even and an odd node. The odd one after the last lands in the halo.
  const Offset first = start[0] >> 1;
  const bool has_ends = !fine.chart().is_periodic(0);
  const Offset last = (start[0] + fine.cells()[0]) / 2;
  const Offset shift = coarse.first()[0];
  const bool has_first = has_ends && first == 0;
  const bool has_last = has_ends && 2 * last == cells[0];
  simd_for((has_first ? 1 : first) - shift, (has_last ? last : last + 1) - shift,
           [v = line.data(), to, to_fine = 2 * shift - start[0]](Offset i) {
             to[2 * i + to_fine] = v[i] + 0.125 * ((v[i - 1] - v[i]) + (v[i + 1] - v[i]));
             to[2 * i + to_fine + 1] = v[i] + 0.5 * (v[i + 1] - v[i]);
           });
  if (has_first) {
    to[-start[0]] = line[0];
    to[1 - start[0]] = line[0] + 0.5 * (line[1] - line[0]);
  }
  if (has_last)
    to[fine.cells()[0]] = line[last - shift];
}

} // namespace

std::optional<Block> halved(const Block &block) {
  Partition partition = block.partition();
  partition.cells = block.whole_cells();
  partition.subdivision = 1;
  for (int d = 0; d < block.dimension(); ++d) {
    int &count = partition.cells[d];
    if (count % 2 != 0 ||
        count / 2 < std::max(fewest_cells, Partition::overlap * partition.parts[d]))
      return std::nullopt;
    count /= 2;
  }
  return Block(block.dimension(), partition, block.rank());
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

void copy_to_children(const Block &coarse, const Array &from, const Block &fine, Array &to) {
  for_each_row(fine, fine.cell_range(), [&](Offset first, Offset length) {
    const Index cell = fine.whole_index(fine.index(first));
    Index parent{};
    for (int d = 0; d < max_dimension; ++d)
      parent[d] = (cell[d] >> 1) - coarse.first()[d];
    for (Offset i = 0; i < length; ++i)
      to[first + i] = from[coarse.offset(parent) + (i + (cell[0] & 1)) / 2];
  });
}

void refine(const Mesh &coarse, Mesh &fine) {
  const Block &block = fine.block;
  for_each_row(block, block.node_range(), [&](Offset first, Offset) {
    for (int d = 0; d < block.dimension(); ++d)
      refine_row(coarse.block, coarse.x[d], block, block.whole_index(block.index(first)),
                 &fine.x[d][first]);
  });
}

bool coarsen(const Mesh &fine, Mesh &coarse) {
  for (int d = 0; d < fine.dimension(); ++d)
    inject(fine.block, fine.x[d], coarse.block, coarse.x[d]);
  return min_corner_jacobian(coarse) > 0;
}

} // namespace kinemesh::internal
