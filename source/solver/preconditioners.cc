#include "preconditioners.h"

#include "alternating_directions.h"
#include "stencil_ilu.h"

#include <kinemesh/base/error.h>

#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_ilu.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/trilinos_precondition.h>

namespace kinemesh::internal {
namespace {

using Vector = dealii::Vector<double>;

/// One of deal.II's preconditioners, on a copy of our matrix in deal.II's format.
template <typename Method>
class LibraryPreconditioner : public Preconditioner {
public:
  LibraryPreconditioner(const SparseMatrix &matrix, std::string name)
      : matrix_(matrix), name_(std::move(name)) {
    std::vector<unsigned int> lengths(matrix.size());
    for (Offset row = 0; row < matrix.size(); ++row)
      lengths[row] = matrix.coupled(matrix.support().index(row)).count();
    pattern_.reinit(matrix.size(), matrix.size(), lengths);
    for (Offset row = 0; row < matrix.size(); ++row)
      matrix.for_each_entry(row, [&](Offset column, Offset) { pattern_.add(row, column); });
    pattern_.compress();
    copy_.reinit(pattern_);
  }

  void build() override {
    // deal.II stores the diagonal first, and the rest of a row in our order.
    for (Offset row = 0; row < matrix_.size(); ++row) {
      const auto diagonal = copy_.begin(row);
      auto other = diagonal;
      matrix_.for_each_entry(row, [&](Offset column, Offset place) {
        (column == row ? diagonal : ++other)->value() = matrix_.values[place];
      });
    }
    factor();
  }

  void keep(Archive &archive) override {
    Array values;
    if (is_built_)
      for (const auto &entry : std::as_const(copy_))
        values.push_back(entry.value());
    archive("preconditioner", values);
    if (!archive.is_loading() || values.empty())
      return;
    auto value = values.begin();
    for (const auto &entry : copy_)
      entry.value() = *value++;
    factor();
  }

  void vmult(Vector &result, const Vector &load) const override { method_.vmult(result, load); }
  std::string name() const override { return name_; }

private:
  void factor() {
    try {
      initialize(method_);
    } catch (const dealii::ExceptionBase &) {
      throw NumericalError("the linear system is singular");
    }
    is_built_ = true;
  }

  void initialize(dealii::SparseILU<double> &ilu) { ilu.initialize(copy_); }
  void initialize(dealii::SparseDirectUMFPACK &direct) { direct.initialize(copy_); }

  void initialize(dealii::TrilinosWrappers::PreconditionAMG &amg) {
    amg.initialize(copy_, amg_settings(), 0);
  }

  const SparseMatrix &matrix_;
  std::string name_;
  dealii::SparsityPattern pattern_;
  dealii::SparseMatrix<double> copy_;
  Method method_;
  bool is_built_ = false;
};

/// One of our own methods for stencil matrices.
template <typename Method>
class StencilPreconditioner : public Preconditioner {
public:
  StencilPreconditioner(const SparseMatrix &matrix, std::string name)
      : method_(matrix), name_(std::move(name)) {}

  void build() override { method_.factor(); }
  void keep(Archive &archive) override {
    if constexpr (requires { method_.keep(archive); })
      method_.keep(archive);
  }
  void vmult(Vector &result, const Vector &load) const override {
    method_.apply(load.data(), result.data());
  }
  std::string name() const override { return name_; }

private:
  Method method_;
  std::string name_;
};

} // namespace

std::unique_ptr<Preconditioner> make_preconditioner(const SparseMatrix &matrix,
                                                    LinearMethod method) {
  if (method == LinearMethod::adi)
    return std::make_unique<StencilPreconditioner<AlternatingDirections>>(matrix, "adi");
  if (method == LinearMethod::direct)
    return std::make_unique<LibraryPreconditioner<dealii::SparseDirectUMFPACK>>(matrix, "direct");
  if (method == LinearMethod::amg && matrix.support().is_part())
    return make_distributed_amg(matrix);
  if (method == LinearMethod::amg)
    return std::make_unique<LibraryPreconditioner<dealii::TrilinosWrappers::PreconditionAMG>>(
        matrix, "amg");
  if (matrix.is_stencil())
    return std::make_unique<StencilPreconditioner<StencilIlu>>(matrix, "ilu");
  return std::make_unique<LibraryPreconditioner<dealii::SparseILU<double>>>(matrix, "ilu");
}

} // namespace kinemesh::internal
