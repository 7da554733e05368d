#include <kinemesh/grid/block.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/topology.h>

#include <cmath>

namespace kinemesh::internal {

std::span<const Wall> walls(int dimension) {
  static constexpr std::array<Wall, 6> all = {{{0, Side::lower},
                                               {0, Side::upper},
                                               {1, Side::lower},
                                               {1, Side::upper},
                                               {2, Side::lower},
                                               {2, Side::upper}}};
  return std::span(all).first(2 * static_cast<std::size_t>(dimension));
}

Range Range::within(const Range &other) const {
  Range common{};
  for (int d = 0; d < max_dimension; ++d)
    common = common.with(d, std::max(begin[d], other.begin[d]), std::min(end[d], other.end[d]));
  return common;
}

Range Range::seen_from(const Index &origin) const {
  Range moved{};
  for (int d = 0; d < max_dimension; ++d)
    moved = moved.with(d, begin[d] - origin[d], end[d] - origin[d]);
  return moved;
}

Block::Block(int dimension, const Index &cells, int halo)
    : Block(dimension,
            {.cells = {cells[0], dimension > 1 ? cells[1] : 0, dimension > 2 ? cells[2] : 0}}, 0,
            halo) {}

Block::Block(int dimension, const Partition &partition, int rank, int halo)
    : dimension_(dimension), halo_(halo), partition_(partition), rank_(rank) {
  KINEMESH_ASSERT(dimension >= 1 && dimension <= max_dimension && rank < partition.ranks());
  const Range held = partition.held(rank);
  first_ = held.begin;
  owned_ = partition.owned(rank).seen_from(first_);
  for (int d = 0; d < dimension; ++d) {
    cells_[d] = held.extent(d) - 1;
    strides_[d] = size_;
    origin_ += halo * size_;
    size_ *= cells_[d] + 1 + 2 * halo;
  }
  row_of_cells_ = cells_[0];
}

Block::Block(std::shared_ptr<const Topology> topology, const Chart &chart)
    : Block(topology->dimension, Index{topology->node_count - 1}, 0) {
  row_of_cells_ = topology->cell_count();
  if (!topology->labels.empty() || topology->node_count == 0)
    partition_.parts[0] = ranks::count();
  topology_ = std::move(topology);
  partition_.chart = {chart.coordinates, {}, chart.repeat};
}

Block Block::with(Chart chart) const {
  Block other = *this;
  chart.period = {};
  other.partition_.chart = chart;
  return other;
}

Offset Block::whole_node_count() const {
  return Offset{partition_.extent(0)} * partition_.extent(1) * partition_.extent(2);
}

Range Block::shown(const Range &range) const {
  return chart().is_periodic() ? range.within(partition_.shown(rank_).seen_from(first_))
                               : owned(range);
}

int Block::most_whole_cells() const {
  return topology_ ? static_cast<int>(std::ceil(std::pow(whole_cell_count(), 1.0 / dimension_)))
                   : std::ranges::max(whole_cells());
}

std::vector<Offset> Block::boundary_nodes(int wall) const {
  if (topology_)
    return {topology_->wall_nodes[wall].begin(), topology_->wall_nodes[wall].end()};
  return offsets(boundary_range(walls(dimension_)[wall]));
}

double Block::whole_cell_count() const {
  if (topology_)
    return is_part() ? ranks::sum(row_of_cells_) : row_of_cells_;
  double count = 1;
  for (int d = 0; d < dimension_; ++d)
    count *= whole_cells()[d];
  return count;
}

bool Block::is_cut(const Wall &wall) const {
  const int d = wall.direction;
  return chart().is_periodic(d) ||
         (wall.side == Side::lower ? first_[d] > 0 : first_[d] + cells_[d] < whole_cells()[d]);
}

Index Block::index(Offset offset) const {
  KINEMESH_ASSERT(offset >= 0 && offset < size_);
  Index i{};
  for (int d = dimension_ - 1; d >= 0; --d) {
    i[d] = static_cast<int>(offset / strides_[d]) - halo_;
    offset %= strides_[d];
  }
  return i;
}

std::vector<Offset> Block::offsets(const Range &range) const {
  std::vector<Offset> all;
  all.reserve(range.count());
  for_each_index(range, [&](const Index &i) { all.push_back(offset(i)); });
  return all;
}

Range Block::wall_range(const Wall &wall) const {
  const int layer = wall.side == Side::upper ? cells_[wall.direction] : 0;
  return node_range().with(wall.direction, layer, layer + 1);
}

Array Block::make_array() const {
  Array zeros(size_);
  return zeros;
}

VectorArray Block::make_vector_array() const {
  VectorArray components;
  for (int d = 0; d < dimension_; ++d)
    components[d] = make_array();
  return components;
}

Block Block::subdivided(int factor) const {
  KINEMESH_ASSERT(!topology_);
  return {dimension_,
          {partition_.cells, partition_.parts, factor * partition_.subdivision, chart()},
          rank_,
          0};
}

std::string cells_label(const Index &cells, int dimension) {
  std::string label = std::to_string(cells[0]);
  for (int d = 1; d < dimension; ++d)
    label.append("x").append(std::to_string(cells[d]));
  return label;
}

} // namespace kinemesh::internal
