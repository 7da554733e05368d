#include "whole_lines.h"

namespace kinemesh::internal {

WholeLines::WholeLines(const Block &block, int direction)
    : stride_(block.stride(direction)), length_(block.whole_cells()[direction] + 1),
      place_(block.partition().place(block.rank())[direction]) {
  const Partition &partition = block.partition();
  for (Index place = partition.place(block.rank());
       std::ssize(pieces_) < partition.parts[direction];) {
    place[direction] = static_cast<int>(pieces_.size());
    const Range owned = partition.owned(partition.rank(place));
    pieces_.push_back({partition.rank(place), owned.begin[direction], owned.extent(direction)});
  }
  const Range owned = block.owned(block.node_range());
  starts_ =
      block.offsets(owned.with(direction, owned.begin[direction], owned.begin[direction] + 1));
  lines_.resize(count() * length_);
  for (int place = 0; place < std::ssize(pieces_); ++place) {
    own_pieces_.push_back({pieces_[place].rank, Array((first_line(place + 1) - first_line(place)) *
                                                      pieces_[place_].length)});
    other_pieces_.push_back({pieces_[place].rank, Array(count() * pieces_[place].length)});
  }
}

// The piece that stays changes hands without a copy.
void WholeLines::deliver(std::vector<ranks::Message> &from, std::vector<ranks::Message> &to) const {
  Array staying = std::exchange(from[place_].values, {});
  Array spare = std::exchange(to[place_].values, {});
  ranks::deliver(from, to);
  from[place_].values = std::move(spare);
  to[place_].values = std::move(staying);
}

void WholeLines::apply(Array &values, FunctionRef<void(Array &)> change) {
  const int own_length = pieces_[place_].length;
  // Neighbouring lines lie side by side in memory, so some are read together.
  const auto in_block = [&](const auto &visit) {
    constexpr Offset together = 256;
    for (int place = 0; place < std::ssize(pieces_); ++place) {
      const Offset *const starts = starts_.data() + first_line(place);
      const Offset lines = first_line(place + 1) - first_line(place);
      double *const message = own_pieces_[place].values.data();
      for (Offset first = 0; first < lines; first += together)
        for (Offset k = 0; k < own_length; ++k)
          for (Offset line = first; line < std::min(lines, first + together); ++line)
            visit(message[k * lines + line], values[starts[line] + k * stride_]);
    }
  };

  in_block([](double &message, double value) { message = value; });
  deliver(own_pieces_, other_pieces_);
  for (std::size_t place = 0; place < pieces_.size(); ++place)
    std::ranges::copy(other_pieces_[place].values, lines_.begin() + pieces_[place].begin * count());
  change(lines_);
  for (std::size_t place = 0; place < pieces_.size(); ++place)
    std::copy_n(lines_.begin() + pieces_[place].begin * count(), other_pieces_[place].values.size(),
                other_pieces_[place].values.begin());
  deliver(other_pieces_, own_pieces_);
  in_block([](double message, double &value) { value = message; });
}

} // namespace kinemesh::internal
