#include <kinemesh/flow/form.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

/// With a partial sum for each lane of four vector registers.
KINEMESH_SIMD double dot_product(const double *a, const double *b, Offset count) {
  constexpr Offset lanes = 32;
  std::array<double, lanes> partial{};
  Offset done = 0;
  for (; done + lanes <= count; done += lanes)
    for (Offset k = 0; k < lanes; ++k)
      partial[k] += a[done + k] * b[done + k];
  for (Offset k = 0; done + k < count; ++k)
    partial[k] += a[done + k] * b[done + k];
  return std::reduce(partial.begin(), partial.end());
}

} // namespace

double FlowLayout::inner(const Array &a, const Array &b) const {
  if (!velocity.is_part())
    return parallel_reduce(
        size(), nodes_per_task, 0,
        [&](Offset begin, Offset end) { return dot_product(&a[begin], &b[begin], end - begin); },
        [](double x, double y) { return x + y; });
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
