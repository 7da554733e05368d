#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/grid/block.h>

namespace kinemesh::internal {

/// The ranks along one direction each own a piece of the same grid lines. This deals the whole
/// lines out among them, and brings the pieces back.
class WholeLines {
public:
  WholeLines(const Block &block, int direction);

  /// The lines that this rank gets. They lie side by side, so this is also their stride.
  Offset count() const { return first_line(place_ + 1) - first_line(place_); }

  void apply(Array &values, FunctionRef<void(Array &lines)> change);

private:
  Offset first_line(int place) const { return std::ssize(starts_) * place / std::ssize(pieces_); }

  struct Piece {
    int rank;
    int begin;
    int length;
  };

  void deliver(std::vector<ranks::Message> &from, std::vector<ranks::Message> &to) const;

  Offset stride_;
  Offset length_;
  int place_;
  std::vector<Piece> pieces_;
  std::vector<Offset> starts_; ///< of this rank's pieces in its arrays
  Array lines_;
  std::vector<ranks::Message> own_pieces_;   ///< of the lines that each rank gets
  std::vector<ranks::Message> other_pieces_; ///< of the lines that this rank gets
};

} // namespace kinemesh::internal
