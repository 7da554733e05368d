#pragma once

#include <kinemesh/output/results.h>
#include <kinemesh/settings/settings.h>

namespace kinemesh::internal {

/// A figure that a case must give: one subsection of Verify.
struct Expectation {
  Expectation(const Settings &settings, const std::string &name);

  /// Refuses a quantity that a run which has reached its end does not have.
  std::optional<double> measure(const RunResult &run) const;

  bool is_met(double value) const {
    return value >= least.value_or(value) && value <= most.value_or(value);
  }

  /// "<= 0.01", or "1 to 2".
  std::string bounds() const;

  std::string name;
  Text command;
  Text baseline; ///< empty unless the quantity is divided by that of another command
  Text quantity;
  std::optional<Formula> formula; ///< none if the quantity is a member of the summary
  std::optional<Point> cell;      ///< where the formula is taken; none for its largest value
  std::string published;
  std::string reference;
  std::optional<double> least;
  std::optional<double> most;
  std::string finding;
};

} // namespace kinemesh::internal
