#pragma once

#include <kinemesh/grid/block.h>

namespace kinemesh::internal {

/// Lines show well on a light one. Checkpoints hold these numbers.
enum class Palette { sequential, diverging, light };

/// A figure of a solution, as its equation asks for it.
struct View {
  /// Lines on which a field is constant.
  struct Contours {
    int field;
    Array (*levels)(double lowest, double highest);
  };

  std::string name; ///< for its files
  std::string title;
  std::vector<int> fields = {0}; ///< of several, the length of their vector is shown
  Palette palette = Palette::sequential;
  std::optional<Contours> contours = {};
  bool is_singular = false; ///< whether its colours leave out the most extreme values
};

/// Evenly spaced levels that avoid the ends of the range, where a solution may be flat.
Array even_levels(double lowest, double highest);

} // namespace kinemesh::internal
