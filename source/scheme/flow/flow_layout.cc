#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/flow.h>

namespace kinemesh::internal {

double FlowLayout::inner(const Array &a, const Array &b) const {
  double own = 0;
  for (const int c : {0, 1, 2})
    own += reduce(
        lattice(c), lattice(c).node_range(), 0,
        [a = &a[first(c)], b = &b[first(c)]](Offset i) { return a[i] * b[i]; }, std::plus());
  return ranks::sum(own);
}

void FlowLayout::share_overlap(Array &y) const {
  for (const int c : {0, 1, 2})
    internal::share_overlap(lattice(c), std::span(y).subspan(first(c), lattice(c).size()));
}

void FlowLayout::keep(Archive &archive, Array &y) const {
  for (const int c : {0, 1, 2}) {
    Array values(y.begin() + first(c), y.begin() + first(c) + lattice(c).size());
    archive.on_nodes(lattice(c), values);
    std::copy(values.begin(), values.end(), y.begin() + first(c));
  }
}

} // namespace kinemesh::internal
