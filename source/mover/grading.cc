#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/topology.h>
#include <kinemesh/mover/grading.h>

#include <utility>

namespace kinemesh::internal {

namespace {

void limit_own_grading(const Block &block, double ratio, Array &g) {
  const double decay = 1 / ratio;
  double *const v = g.data();
  for_each_row(block, block.node_range(), [=](Offset first, Offset length) {
    for (Offset i = first + 1; i < first + length; ++i)
      v[i] = greater(v[i], decay * v[i - 1]);
    for (Offset i = first + length - 2; i >= first; --i)
      v[i] = greater(v[i], decay * v[i + 1]);
  });
  for (int d = 1; d < block.dimension(); ++d) {
    const int last = block.cells()[d];
    for (const int sense : {1, -1})
      for (int k = 1; k <= last; ++k) {
        const int layer = sense > 0 ? k : last - k;
        for_each(block, block.node_range().with(d, layer, layer + 1),
                 [=, back = -sense * block.stride(d)](Offset i) {
                   v[i] = greater(v[i], decay * v[i + back]);
                 });
      }
  }
}

void limit_unstructured_grading(const Topology &topology, double ratio, Array &g) {
  for (bool rises = true; std::exchange(rises, false);)
    for (const auto &[a, b] : topology.edges)
      if (const double least = std::max(g[a], g[b]) / ratio; std::min(g[a], g[b]) < least) {
        (g[a] < g[b] ? g[a] : g[b]) = least;
        rises = true;
      }
}

} // namespace

// What one rank raises may raise its neighbours' values in turn.
void limit_grading(const Block &block, double ratio, Array &g, Array &before) {
  if (block.topology() != nullptr)
    return limit_unstructured_grading(*block.topology(), ratio, g);
  share_overlap(block, g);
  limit_own_grading(block, ratio, g);
  for (bool rises = block.is_part(); rises;) {
    share_overlap(block, g);
    before = g;
    limit_own_grading(block, ratio, g);
    rises = maximum(block, block.node_range(), [g = g.data(), before = before.data()](Offset i) {
              return g[i] - before[i];
            }) > 0;
  }
  share_overlap(block, g);
}

} // namespace kinemesh::internal
