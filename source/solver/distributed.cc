// Linear systems whose rows are spread over the ranks. deal.II and Trilinos see the owned unknowns,
// in the partition's numbering.

#include "preconditioners.h"

#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>

namespace kinemesh::internal {
namespace {

using LocalVector = dealii::Vector<double>;
using OwnedVector = dealii::LinearAlgebra::distributed::Vector<double>;
using Number = dealii::types::global_dof_index;

/// A periodic grid has an overlap even on a rank that works alone.
MPI_Comm communicator_of(const Block &block) {
  return block.partition().ranks() > 1 ? MPI_COMM_WORLD : MPI_COMM_SELF;
}

class OwnedUnknowns {
public:
  explicit OwnedUnknowns(const Block &support)
      : rows(support, support.owned(support.node_range())), numbers(support.whole_node_count()) {
    const Offset first =
        support.partition().number(support.partition().owned(support.rank()).begin);
    numbers.add_range(first, first + rows.count * rows.length);
  }

  void take(const LocalVector &from, OwnedVector &to) const {
    for (Offset row = 0; row < rows.count; ++row)
      std::copy_n(from.begin() + rows.first(row), rows.length, to.begin() + row * rows.length);
  }

  void give(const OwnedVector &from, LocalVector &to) const {
    for (Offset row = 0; row < rows.count; ++row)
      std::copy_n(from.begin() + row * rows.length, rows.length, to.begin() + rows.first(row));
  }

  Rows rows;
  dealii::IndexSet numbers;
};

class DistributedAmg : public Preconditioner {
public:
  explicit DistributedAmg(const SparseMatrix &matrix)
      : matrix_(matrix), owned_(matrix.support()),
        rows_(matrix.support().offsets(matrix.support().owned(matrix.support().node_range()))) {
    const Block &support = matrix.support();
    for_each_index(support.node_range(), [&](const Index &i) {
      numbers_.push_back(support.partition().number(support.whole_index(i)));
    });
    ranks::agree();
    dealii::TrilinosWrappers::SparsityPattern pattern(owned_.numbers, communicator_of(support));
    for (const Offset row : rows_) {
      const std::vector<Number> columns = columns_of(row);
      pattern.add_entries(numbers_[row], columns.begin(), columns.end());
    }
    pattern.compress();
    copy_.reinit(pattern);
    load_.reinit(owned_.numbers, communicator_of(support));
    solution_.reinit(load_);
  }

  void build() override {
    built_from_ = matrix_.values;
    factor();
  }

  void keep(Archive &archive) override {
    archive("preconditioner", built_from_);
    if (archive.is_loading() && !built_from_.empty())
      factor();
  }

  void vmult(LocalVector &result, const LocalVector &load) const override {
    owned_.take(load, load_);
    amg_.vmult(solution_, load_);
    owned_.give(solution_, result);
  }

  std::string name() const override { return "amg"; }

private:
  std::vector<Number> columns_of(Offset row) const {
    std::vector<Number> columns;
    matrix_.for_each_entry(row,
                           [&](Offset column, Offset) { columns.push_back(numbers_[column]); });
    return columns;
  }

  void factor() {
    ranks::agree();
    for (const Offset row : rows_) {
      const std::vector<Number> columns = columns_of(row);
      Array entries;
      matrix_.for_each_entry(row,
                             [&](Offset, Offset place) { entries.push_back(built_from_[place]); });
      copy_.set(numbers_[row], columns, entries);
    }
    copy_.compress(dealii::VectorOperation::insert);
    amg_.initialize(copy_, amg_settings());
  }

  const SparseMatrix &matrix_;
  OwnedUnknowns owned_;
  std::vector<Offset> rows_;    ///< the owned ones
  std::vector<Number> numbers_; ///< of all unknowns that this rank holds
  Array built_from_;
  dealii::TrilinosWrappers::SparseMatrix copy_;
  dealii::TrilinosWrappers::PreconditionAMG amg_;
  mutable OwnedVector load_;
  mutable OwnedVector solution_;
};

/// A map of this rank's vectors with their overlap, as one of the owned unknowns.
struct OwnedMap {
  void vmult(OwnedVector &result, const OwnedVector &u) const {
    owned.give(u, in);
    share_overlap(support, in);
    map(out, in);
    owned.take(out, result);
  }

  const Block &support;
  const OwnedUnknowns &owned;
  FunctionRef<void(LocalVector &, const LocalVector &)> map;
  LocalVector &in;
  LocalVector &out;
};

} // namespace

std::unique_ptr<Preconditioner> make_distributed_amg(const SparseMatrix &matrix) {
  return std::make_unique<DistributedAmg>(matrix);
}

std::optional<int> distributed_gmres(const SparseMatrix &matrix,
                                     const Preconditioner &preconditioner, const LocalVector &load,
                                     LocalVector &solution, double reduction, unsigned int limit) {
  const Block &support = matrix.support();
  const OwnedUnknowns owned(support);
  LocalVector scratch(load.size());
  const auto multiply = [&](LocalVector &result, const LocalVector &u) {
    matrix.multiply(u.data(), result.data());
  };
  const auto precondition = [&](LocalVector &result, const LocalVector &u) {
    preconditioner.vmult(result, u);
  };

  ranks::agree();
  OwnedVector owned_load(owned.numbers, communicator_of(support));
  OwnedVector owned_solution(owned_load);
  owned.take(load, owned_load);
  const std::optional<int> iterations =
      gmres(OwnedMap{support, owned, multiply, scratch, solution},
            OwnedMap{support, owned, precondition, scratch, solution}, owned_load, owned_solution,
            reduction, limit);
  owned.give(owned_solution, solution);
  share_overlap(support, solution);
  return iterations;
}

} // namespace kinemesh::internal
