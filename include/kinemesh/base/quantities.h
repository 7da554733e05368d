#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace kinemesh::internal {

enum class NumberStyle { text, count, fixed, scientific, significant };

struct Column {
  std::string heading = {};
  NumberStyle style = NumberStyle::text;
  int digits = 2; ///< after the point, or significant ones
  int place = 0;  ///< orders the columns that quantities add to a table
};

/// Something that runs report. A module declares one by defining a constant of this type beside the
/// code that measures it; the summary, the table, the history and checkpoints then know of it.
struct Quantity {
  /// A column without a heading is left out. The note explains the table's column.
  explicit Quantity(std::string path, Column table = {}, std::string note = {},
                    Column history = {});
  Quantity(const Quantity &) = delete;
  Quantity &operator=(const Quantity &) = delete;

  static const std::vector<const Quantity *> &all();
  /// Those with a column of one kind, from left to right.
  static std::vector<const Quantity *> with(Column Quantity::*column);

  std::string path; ///< as a member of summary.json, such as "vortex/psi"
  Column table;
  std::string note;
  Column history;
};

/// What a run's summary keeps of the values that its steps report.
enum class Fold { last, least, greatest, none };

/// The values of some quantities. Setting one again allocates nothing.
class Quantities {
public:
  using Value = std::variant<double, long, std::string>;
  struct Entry {
    const Quantity *quantity;
    Value value;
    Fold fold;
  };

  void set(const Quantity &quantity, Value value, Fold fold = Fold::last);
  /// Takes in the report of one step.
  void fold(const Quantities &step);

  /// Nothing unless the quantity has a number.
  std::optional<double> operator[](const Quantity &quantity) const;
  std::optional<double> find(std::string_view path) const;

  const std::vector<Entry> &entries() const { return entries_; }

private:
  std::vector<Entry> entries_;
};

} // namespace kinemesh::internal
