#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/formula/enclosure.h>
#include <kinemesh/grid/archive.h>

namespace kinemesh::internal {

/// The comparison principle. A solution that is below a constant c stays below it if the Dirichlet
/// data do, if S - div F is not positive at u = c, and if du/dn is not positive there on the other
/// walls. Such a c is an upper barrier, and a lower one is its mirror image.
class Barriers {
public:
  Barriers(const Component &u, const Domain &domain);

  bool holds(Side side, double level, Interval times) const;

private:
  struct Condition {
    Region region;
    std::array<Encloser, sides.size()> push; ///< beyond the level, for each side
  };

  std::vector<Condition> conditions_;
  Encloser flux_;
};

/// A domain's box or one of its walls, in which formulas that are pulled back can be enclosed.
Region region_of(const Domain &domain, std::optional<Wall> wall = {});

/// The values that the Dirichlet data are found to take, and the initial value if it is given.
Interval range_of_data(const Component &u, const Domain &domain, Interval times,
                       const Formula *initial);

/// The range that the true solution of a run keeps: that of its data, which widens with the
/// solution where no barrier is in the way.
class Bounds {
public:
  explicit Bounds(const Equation &equation);

  /// Takes the first state.
  void start(const Field &u);

  /// For a state with the values `found`, at the end of a step over these times.
  Interval after(const Field &u, Interval found, Interval times) const;
  void accept(Interval range) { range_ = range; }
  const Interval &range() const { return range_; }

  void keep(Archive &archive) { archive("lower", range_.lower, "upper", range_.upper); }

private:
  /// The nearest barrier between a bound and a value beyond it, or else that value.
  double widened(Side side, double bound, double value, Interval times) const;

  const Equation &equation_;
  Barriers barriers_;
  std::vector<Offset> fixed_; ///< the support points with Dirichlet data
  Interval range_;
};

} // namespace kinemesh::internal
