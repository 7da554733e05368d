#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/level_transfer.h>
#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {

std::optional<Block> with_cell_counts(const Block &block, const Index &cells) {
  Partition partition = block.partition();
  partition.cells = cells;
  partition.subdivision = 1;
  for (int d = 0; d < block.dimension(); ++d)
    if (cells[d] < std::max(fewest_level_cells, Partition::overlap * partition.parts[d]))
      return std::nullopt;
  return Block(block.dimension(), partition, block.rank());
}

// Behind a wall the control points continue as v(-1) = 2 v(0) - v(1).
LevelTransfer::LevelTransfer(const Block &from, const Block &to)
    : from_(from), to_(to), owned_(to.owned(to.node_range())) {
  for (int d = 0; d < max_dimension; ++d) {
    const Offset cells = from.whole_cells()[d];
    const Offset parts = std::max(1, to.whole_cells()[d]);
    const bool has_walls = !from.chart().is_periodic(d);
    for (int i = owned_.begin[d]; i < owned_.end[d]; ++i) {
      const Offset place = (to.first()[d] + i) * cells;
      const Offset base = place / parts;
      const double t = static_cast<double>(place % parts) / static_cast<double>(parts);
      std::array weights = {(1 - t) * (1 - t) * (1 - t) / 6, (1 + 3 * t * (1 + t * (1 - t))) / 6,
                            t * t * t / 6};
      if (parts == 2 * cells) // subdivision gives the finer control points of the same spline
        weights = t == 0 ? std::array{0.125, 0.125, 0.0} : std::array{0.0, 0.5, 0.0};
      if (has_walls && base == 0)
        weights = {0, weights[1] - weights[0], weights[2]};
      if (has_walls && base == cells - 1)
        weights = {weights[0], weights[1] + 2 * weights[2], 0};
      if (has_walls && base == cells)
        weights = {};
      stencils_[d].base.push_back(static_cast<int>(base) - from.first()[d]);
      for (std::size_t k = 0; k < weights.size(); ++k)
        stencils_[d].weights[k].push_back(weights[k]);
    }
  }
}

// Sums are taken of differences, so that a coordinate which is constant along a wall stays so.
void LevelTransfer::apply_to_owned(const Array &from, Array &to) const {
  for_each_row(to_, owned_, [&](Offset first, Offset length) {
    const Index row = to_.index(first);
    Index base{};
    std::array<std::array<double, 4>, max_dimension> across{};
    for (int d = 1; d < max_dimension; ++d) {
      const int i = row[d] - owned_.begin[d];
      const auto &[before, after, far] = stencils_[d].weights;
      base[d] = stencils_[d].base[i];
      across[d] = {before[i], 1 - before[i] - after[i] - far[i], after[i], far[i]};
    }

    const double *const centre = &from[from_.offset(base)];
    const Offset count = from_.cells()[0] + 1;
    thread_local Array padded;
    padded.assign(count + 3, 0);
    double *const line = &padded[1];
    std::copy_n(centre, count, line);
    for_each_index({{0, -1, -1}, {1, 3, 3}}, [&](const Index &step) {
      const double weight = across[1][step[1] + 1] * across[2][step[2] + 1];
      if (weight > 0 && step != Index{})
        simd_for(0, count,
                 [=, other = centre + step[1] * from_.stride(1) + step[2] * from_.stride(2)](
                     Offset i) { line[i] += weight * (other[i] - centre[i]); });
    });

    const Stencils &along = stencils_[0];
    simd_for(0, length,
             [line, at = along.base.data(), before = along.weights[0].data(),
              after = along.weights[1].data(), far = along.weights[2].data(),
              out = &to[first]](Offset i) {
               const double *const v = line + at[i];
               out[i] = v[0] + (before[i] * (v[-1] - v[0]) + after[i] * (v[1] - v[0]) +
                                far[i] * (v[2] - v[0]));
             });
  });
}

void LevelTransfer::apply(const Array &from, Array &to) const {
  apply_to_owned(from, to);
  share_overlap(to_, to);
}

void LevelTransfer::apply(const Mesh &from, Mesh &to) const {
  for (int d = 0; d < to.dimension(); ++d) {
    apply_to_owned(from.x[d], to.x[d]);
    share_coordinate(to_, d, to.x[d]);
  }
}

void LevelTransfer::apply_to_cells(const Array &from, Array &to) const {
  const auto source = [&](int d, int i) { return stencils_[d].base[i - owned_.begin[d]]; };
  for_each_row(to_, to_.owned(to_.cell_range()), [&](Offset first, Offset length) {
    const Index cell = to_.index(first);
    const double *const row = &from[from_.offset({0, source(1, cell[1]), source(2, cell[2])})];
    for (Offset i = 0; i < length; ++i)
      to[first + i] = row[stencils_[0].base[i]];
  });
  share_overlap(to_, to);
}

} // namespace kinemesh::internal
