#pragma once

#include <kinemesh/grid/block.h>

#include <array>
#include <vector>

namespace kinemesh::internal {

/// The first derivative at one node of a line with unit spacing.
struct SlopeStencil {
  static constexpr int width = 6;

  int first; ///< the place of the first entry, relative to the node
  std::array<double, width> entries;

  /// Under these weights, the slopes along a line add up to the difference of its ends.
  double weight;
};

/// For each node of a line. These are Strand's differences, of fourth order inside and of second
/// order at the four nodes beside each end. A line too short for that gets second order throughout.
/// The ends of a periodic line lie in its overlap, and get no more care than keeps them within it.
std::vector<SlopeStencil> slope_stencils(const Block &block, int direction);

} // namespace kinemesh::internal
