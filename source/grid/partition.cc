#include <kinemesh/grid/block.h>

namespace kinemesh::internal {
namespace {

/// The first cell of a part.
int cut(const Partition &partition, int d, int part) {
  return static_cast<int>(Offset{part} * partition.cells[d] / partition.parts[d]);
}

} // namespace

// Among equal areas, later directions are cut first. That keeps the rows along x long.
std::optional<Partition> Partition::among(int ranks, int dimension, const Index &cells) {
  std::optional<Partition> best;
  double least = 0;
  for (int x = 1; x <= ranks; ++x)
    for (int y = 1; ranks % x == 0 && x * y <= ranks; ++y) {
      const Partition candidate{cells, {x, y, ranks / (x * y)}};
      bool fits = candidate.ranks() == ranks;
      double area = 0;
      for (int d = 0; d < max_dimension; ++d) {
        fits = fits && candidate.parts[d] <= (d < dimension ? cells[d] : 1);
        area += d < dimension ? (candidate.parts[d] - 1.0) / cells[d] : 0;
      }
      if (fits && (!best || area < least * (1 - 1e-9))) {
        best = candidate;
        least = area;
      }
    }
  return best;
}

Range Partition::owned(int rank) const {
  return shown(rank).within({{}, {extent(0), extent(1), extent(2)}});
}

Range Partition::shown(int rank) const {
  const Index at = place(rank);
  Range nodes{};
  for (int d = 0; d < max_dimension; ++d)
    nodes = nodes.with(d, subdivision * cut(*this, d, at[d]),
                       subdivision * cut(*this, d, at[d] + 1) + (at[d] + 1 == parts[d] ? 1 : 0));
  return nodes;
}

Range Partition::held(int rank) const {
  const Index at = place(rank);
  Range nodes{};
  for (int d = 0; d < max_dimension; ++d) {
    const int beyond = chart.is_periodic(d) ? overlap : 0;
    nodes = nodes.with(
        d, subdivision * std::max(cut(*this, d, at[d]) - overlap, -beyond),
        subdivision * std::min(cut(*this, d, at[d] + 1) + overlap, cells[d] + beyond) + 1);
  }
  return nodes;
}

int Partition::owner(const Index &node) const {
  Index at{};
  for (int d = 0; d < max_dimension && cells[d] > 0; ++d)
    at[d] = static_cast<int>(
        ((std::min(node[d] / subdivision, cells[d] - 1) + Offset{1}) * parts[d] - 1) / cells[d]);
  return rank(at);
}

Offset Partition::number(Index node) const {
  for (int d = 0; d < max_dimension; ++d)
    node[d] = (node[d] % extent(d) + extent(d)) % extent(d);
  const Range own = owned(owner(node));
  const Offset width = extent(0);
  const Offset depth = extent(1);
  const Offset before =
      own.begin[2] * width * depth +
      own.extent(2) * (own.begin[1] * width + Offset{own.extent(1)} * own.begin[0]);
  return before + node[0] - own.begin[0] +
         own.extent(0) *
             (node[1] - own.begin[1] + Offset{own.extent(1)} * (node[2] - own.begin[2]));
}

} // namespace kinemesh::internal
