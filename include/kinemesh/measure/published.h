#pragma once

#include <kinemesh/equation/equation.h>

#include <optional>
#include <string>
#include <vector>

namespace kinemesh::internal {

/// A quantity at a place and a time, with the values that others have found for it.
struct PublishedQuantity {
  struct Entry {
    std::string source;
    double value;
  };

  /// "t = 0.1, x = 0.5, y = 1"
  std::string place(int dimension) const;

  std::string name;
  std::optional<double> time; ///< none for the final time
  std::optional<Point> point;
  std::optional<double> along; ///< a front, from 0 to 1
  std::string profile; ///< the figure to which it belongs; empty if it is a row of the table
  std::vector<Entry> entries = {};
};

/// From the case's table, if it names one. Refuses a quantity that the case does not have.
std::vector<PublishedQuantity> read_published(const Settings &settings);

/// Which of the table's rows a run with these output times cannot show, and why.
std::vector<std::string> doubts_about_published(const Settings &settings,
                                                const std::vector<double> &times, double tolerance);

/// Nothing if the quantity does not exist in this state, as outside the domain.
std::optional<double> measure(const PublishedQuantity &quantity, const Equation &equation,
                              const Solution &solution);

} // namespace kinemesh::internal
