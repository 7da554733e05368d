#include <kinemesh/flow/form.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>

namespace kinemesh::internal {

double FlowLayout::inner(const Array &a, const Array &b) const {
  double own = 0;
  for (const int c : {0, 1, 2})
    own += reduce(
        support(c), support(c).node_range(), 0,
        [a = &a[first(c)], b = &b[first(c)]](Offset i) { return a[i] * b[i]; }, std::plus());
  return ranks::sum(own);
}

void FlowLayout::share_overlap(Array &y) const {
  for (const int c : {0, 1, 2})
    internal::share_overlap(support(c), std::span(y).subspan(first(c), support(c).size()));
}

void FlowLayout::keep(Archive &archive, const std::string &name, Array &y) const {
  for (const int c : {0, 1, 2}) {
    Array values(y.begin() + first(c), y.begin() + first(c) + support(c).size());
    archive.on_nodes(name + "/" + "uvp"[c], support(c), values);
    std::ranges::copy(values, y.begin() + first(c));
  }
}

} // namespace kinemesh::internal
