#include "pins.h"

#include "../feedback/tuning.h"

#include <kinemesh/grid/loops.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// From a node of the whole grid to another, the short way round.
double squared_distance(const Block &block, const Index &from, const Index &to) {
  double total = 0;
  for (int d = 0; d < block.dimension(); ++d) {
    const double gap = to[d] - from[d];
    total += std::pow(
        block.chart().is_periodic(d) ? std::remainder(gap, block.whole_cells()[d]) : gap, 2);
  }
  return total;
}

Array values_at(const std::vector<WallParts::Change> &changes, const Block &block,
                const VectorArray &displacement) {
  Array values(changes.size() * max_dimension);
  for (std::size_t k = 0; k < changes.size(); ++k)
    if (const Index node = Range{changes[k].node, {}}.seen_from(block.first()).begin;
        block.owned(block.node_range()).contains(node))
      for (int d = 0; d < block.dimension(); ++d)
        values[k * max_dimension + d] = displacement[d][block.offset(node)];
  if (block.is_part())
    ranks::sum(values);
  return values;
}

} // namespace

void hold_changes(const std::vector<WallParts::Change> &changes, const Block &block,
                  VectorArray &displacement) {
  if (changes.empty())
    return;
  const Array held = values_at(changes, block, displacement);
  const double far = std::pow(tuning.reach_of_pins * block.most_whole_cells(), -2);
  for_each_index(block.node_range(), [&](const Index &local) {
    const Index node = block.whole_index(local);
    double total = far;
    Vec<max_dimension> shift;
    for (std::size_t k = 0; k < changes.size(); ++k) {
      const double weight = 1 / squared_distance(block, node, changes[k].node);
      total += weight;
      shift = shift +
              weight * make_vec<max_dimension>([&](int d) { return held[k * max_dimension + d]; });
    }
    for (int d = 0; d < block.dimension(); ++d) {
      const double walls =
          block.chart().is_periodic(d)
              ? 0
              : std::pow(node[d], -2) + std::pow(block.whole_cells()[d] - node[d], -2);
      double &value = displacement[d][block.offset(local)];
      value = std::isinf(total) ? 0 : value - shift[d] / (total + walls);
    }
  });
}

} // namespace kinemesh::internal
