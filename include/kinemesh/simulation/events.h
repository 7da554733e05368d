#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/formula/enclosure.h>

namespace kinemesh::internal {

/// Looks ahead at data that depend on t, by interval arithmetic. So a step can end at each switch
/// of a formula and at each row of a table, and cannot pass over a pulse however short.
class Events {
public:
  struct Outlook {
    /// A step ends just before the next switch, and the one after it starts just behind. So no
    /// stage sees the wrong side. Both are infinite if there is none.
    double before;
    double behind;
    double longest_step; ///< over which the data are no steeper than a scheme can follow
    bool is_row = false; ///< whether that is only a row of a table, where no value jumps
  };

  explicit Events(const Equation &equation);

  Outlook from(double time, double target) const;

  /// The name of a term that has a pulse within a step.
  std::optional<std::string> passed_over(double time, double step) const;

private:
  struct Term {
    Outlook from(double time, double target, double gap) const;
    bool is_calm(const Interval &times) const;

    std::string name;
    Region region;
    Encloser in_time; ///< the parts that depend on t alone
    Encloser rows;    ///< has a kink wherever t takes a table past a row
    /// The switches and the decaying functions that depend on t and the position together. Their
    /// values have no units, so it is plain whether one is dormant everywhere.
    std::vector<Encloser> travelling;
  };

  /// For a term as a function of the point of the box.
  void add(const Coefficient &term, const Region &region);
  double gap(double time, double target) const;

  double start_time_;
  std::vector<Term> terms_;
};

} // namespace kinemesh::internal
