#include "whole_lines.h"

#include <kinemesh/base/ranks.h>

#include <utility>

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
  ranks::swap(from, to);
  from[place_].values = std::move(spare);
  to[place_].values = std::move(staying);
}

void WholeLines::apply(Array &values, FunctionRef<void(Array &)> change) {
  const int own_length = pieces_[place_].length;
  // Neighbouring lines lie side by side in memory, so a few are read together.
  const auto in_block = [&](const auto &visit) {
    constexpr Offset together = 8;
    for (int place = 0; place < std::ssize(pieces_); ++place) {
      const Offset *const starts = starts_.data() + first_line(place);
      const Offset lines = first_line(place + 1) - first_line(place);
      for (Offset first = 0; first < lines; first += together)
        for (Offset k = 0; k < own_length; ++k)
          for (Offset line = first; line < std::min(lines, first + together); ++line)
            visit(own_pieces_[place].values[line * own_length + k],
                  values[starts[line] + k * stride_]);
    }
  };
  const auto in_lines = [&](const auto &visit) {
    for (std::size_t place = 0; place < pieces_.size(); ++place)
      for (Offset line = 0; line < count(); ++line)
        for (Offset k = 0; k < pieces_[place].length; ++k)
          visit(other_pieces_[place].values[line * pieces_[place].length + k],
                lines_[line * length_ + pieces_[place].begin + k]);
  };
  const auto to_message = [](double &message, double value) { message = value; };
  const auto from_message = [](double message, double &value) { value = message; };

  in_block(to_message);
  deliver(own_pieces_, other_pieces_);
  in_lines(from_message);
  change(lines_);
  in_lines(to_message);
  deliver(other_pieces_, own_pieces_);
  in_block(from_message);
}

} // namespace kinemesh::internal
