#pragma once

#include <kinemesh/solver/linear_solver.h>
#include <kinemesh/system/node_formulas.h>

#include <map>

namespace kinemesh::internal {

/// A matrix for several fields that couples the nodes of each cell. It stores only the diagonals
/// that are used. Vectors hold the fields one after the other.
class BlockMatrix {
public:
  BlockMatrix(const Block &block, int fields);

  /// For each node, the entry that ties its equation for `row` to the field `column` at a
  /// neighbour.
  Array &diagonal(int row, int column, const Index &step);

  void clear();

  /// Makes these equations of a field say that its correction is zero.
  void fix(int row, const std::vector<Offset> &nodes);

  /// The incomplete block LU factors that change only the diagonal blocks. In one dimension they
  /// are complete.
  void factor();

  /// GMRES in Anderson's form, until the error has fallen by `reduction`. Each field counts
  /// relative to its scale. Under MPI each rank has factors of its own, as in Schwarz's method.
  void solve(const Array &load, Array &solution, const Array &scales, double reduction);

  /// As field_scales() takes them.
  Array strengths() const;

  SolverStatistics statistics;

private:
  struct Diagonal {
    int row;
    int column;
    Offset shift;
    Array entries;
  };
  using Diagonals = std::vector<const Diagonal *>;

  void subtract_product(const Array &x, Array &residual) const;
  void precondition(Array &x);
  void eliminate(Offset node, Offset shift, double *pivot) const;
  double *inverse(Offset node) { return &inverses_[node * fields_ * fields_]; }

  Block block_;
  int fields_;
  std::vector<Offset> nodes_;
  std::vector<Offset> cut_nodes_; ///< whose equations this rank has only in part
  std::map<std::tuple<Offset, int, int>, Diagonal> diagonals_;
  std::map<Offset, Diagonals> by_shift_;
  Diagonals lower_;
  Diagonals upper_;
  Array inverses_; ///< of the diagonal blocks, by rows
};

} // namespace kinemesh::internal
