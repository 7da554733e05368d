#pragma once

#include <kinemesh/base/interval.h>
#include <kinemesh/formula/operations.h>

#include <filesystem>
#include <string>

namespace kinemesh::internal {

/// Measured values on a full grid of one to three arguments. It is linear in each argument between
/// the rows, and constant beyond them.
class DataTable : public std::enable_shared_from_this<DataTable> {
public:
  static constexpr int most_arguments = 3;

  /// Refuses a file that is no such grid.
  DataTable(std::string name, const std::filesystem::path &path);

  const std::string &name() const { return name_; }
  const std::string &text() const { return text_; }
  int arity() const { return static_cast<int>(axes_.size()); }

  /// The same for files that hold the same numbers, however they are written.
  std::string digest() const;

  /// The table, or its derivative by the arguments whose bits are set.
  ExternalFunction function(unsigned int derivatives = 0) const;

  /// A function of one argument that has a kink at each of its rows.
  ExternalFunction rows(int argument) const;

  /// A message, if these values of an argument leave the rows.
  std::optional<std::string> excess(int argument, const Interval &values) const;

private:
  using Place = std::array<double, most_arguments>;

  double value(const Place &place, unsigned int derivatives) const;
  Enclosure enclose(std::span<const Interval> box, unsigned int derivatives) const;

  std::string name_;
  std::string text_;
  std::vector<std::vector<double>> axes_; ///< in ascending order
  std::vector<double> values_;            ///< with the first argument fastest
  Interval range_;
};

/// The calls of tables in a formula, those within others included.
std::vector<Formula> table_calls(const Formula &formula);

/// For each argument of those calls, a formula that has a kink wherever it passes a row.
std::vector<Formula> table_rows(const Formula &formula);

} // namespace kinemesh::internal
