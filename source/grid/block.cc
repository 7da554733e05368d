#include <kinemesh/grid/block.h>
#include <kinemesh/grid/loops.h>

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

Block::Block(int dimension, const Index &cells, int halo) : dimension_(dimension), halo_(halo) {
  for (int d = 0; d < dimension; ++d) {
    cells_[d] = cells[d];
    strides_[d] = size_;
    origin_ += halo * size_;
    size_ *= cells[d] + 1 + 2 * halo;
  }
}

Index Block::index(Offset offset) const {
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
  return {dimension_, scaled(cells_, factor), 0};
}

std::string cells_label(const Index &cells, int dimension) {
  std::string label = std::to_string(cells[0]);
  for (int d = 1; d < dimension; ++d)
    label.append("x").append(std::to_string(cells[d]));
  return label;
}

} // namespace kinemesh::internal
