#include "summation_by_parts.h"

#include <algorithm>

namespace kinemesh::internal {
namespace {

/// From the wall inwards; the last of each serves all further nodes.
const std::vector<SlopeStencil> fourth_order = {
    {0, {-24.0 / 17, 59.0 / 34, -4.0 / 17, -3.0 / 34}, 17.0 / 48},
    {-1, {-0.5, 0, 0.5}, 59.0 / 48},
    {-2, {4.0 / 43, -59.0 / 86, 0, 59.0 / 86, -4.0 / 43}, 43.0 / 48},
    {-3, {3.0 / 98, 0, -59.0 / 98, 0, 32.0 / 49, -4.0 / 49}, 49.0 / 48},
    {-2, {1.0 / 12, -2.0 / 3, 0, 2.0 / 3, -1.0 / 12}, 1}};
const std::vector<SlopeStencil> second_order = {{0, {-1, 1}, 0.5}, {-1, {-0.5, 0, 0.5}, 1}};

const std::vector<SlopeStencil> in_overlap = {second_order[0], second_order[1],
                                              fourth_order.back()};

constexpr int fewest_cells = 7;

} // namespace

std::vector<SlopeStencil> slope_stencils(const Block &block, int direction) {
  const int cells = block.cells()[direction];
  const std::vector<SlopeStencil> &rows = block.chart().is_periodic(direction) ? in_overlap
                                          : cells < fewest_cells               ? second_order
                                                                               : fourth_order;
  std::vector<SlopeStencil> line;
  for (int k = 0; k <= cells; ++k) {
    SlopeStencil &stencil =
        line.emplace_back(rows[std::min({k, cells - k, static_cast<int>(rows.size()) - 1})]);
    if (2 * k <= cells)
      continue;
    stencil.first = 1 - SlopeStencil::width - stencil.first;
    std::ranges::reverse(stencil.entries);
    for (double &entry : stencil.entries)
      entry = -entry;
  }
  return line;
}

} // namespace kinemesh::internal
