#pragma once

#include "element_space.h"

namespace kinemesh::internal::fe_values {

/// Decides which cells are refined and coarsened, and when.
///
/// Kelly's indicator times a cell's size estimates its share of the L2 error, which falls like
/// h^(degree + 1). That predicts the error on any other mesh. The mesh that is chosen spreads the
/// error evenly over its cells, and has the fewest of them among those that are nearly as accurate
/// as the finest level would be everywhere. So no threshold has units.
class LocalRefinement {
public:
  LocalRefinement(const Settings &settings, const Equation &equation);

  int levels() const { return levels_; }

  /// Counts a step in time.
  void count_step() { --steps_left_; }
  bool is_due() const { return levels_ > 0 && steps_left_ <= 0; }

  /// Flags the cells that are to change by a level, and returns whether there are any. `nodes` are
  /// where the mapping puts the space's.
  template <int dim>
  bool flag(const ElementSpace<dim> &space, const dealii::Mapping<dim> &mapping, const Mesh &nodes,
            const Array &u);

  void keep(Archive &archive) { archive("steps_left", steps_left_); }

private:
  /// The level that each cell should have, as a real number that is to be rounded up.
  Array wanted_levels(const Array &errors, const std::vector<int> &levels, int degree,
                      int dimension) const;

  int levels_;
  double loss_;
  int interval_;
  int margin_; ///< the cells around a feature that are refined too, for it to move into
  int steps_left_ = 0;
};

} // namespace kinemesh::internal::fe_values
