#pragma once

#include <kinemesh/equation/wall_data.h>
#include <kinemesh/formula/data_table.h>
#include <kinemesh/measure/warnings.h>

namespace kinemesh::internal {

/// Warns when a state takes a table beyond its rows. Iterates and rejected attempts do not count.
class TableRanges {
public:
  /// `others` are further formulas that are taken over the whole domain.
  TableRanges(const Equation &equation, const Block &block, const std::vector<Coefficient> &others);

  /// The initial value counts only for the first state.
  void check(const Solution &solution, Warnings &warnings);

private:
  struct Use {
    std::shared_ptr<const DataTable> table;
    int argument;
    std::string key;
    WallEvaluator values;
    bool is_initial;
    int field; ///< that `values` takes as u
  };

  void add(const Coefficient &term, const std::vector<Offset> &nodes, const Formula &where = 1,
           bool is_initial = false);

  const Equation &equation_;
  Block block_;
  std::vector<Use> uses_;
};

} // namespace kinemesh::internal
