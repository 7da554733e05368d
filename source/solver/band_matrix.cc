#include <kinemesh/base/error.h>
#include <kinemesh/solver/band_matrix.h>
#include <kinemesh/solver/linear_solver.h>

#include <cmath>
#include <limits>

// NOLINTBEGIN(readability-identifier-naming): LAPACK's names
extern "C" {
void dgbtrf_(const int *m, const int *n, const int *kl, const int *ku, double *ab, const int *ldab,
             int *ipiv, int *info);
void dgbtrs_(const char *trans, const int *n, const int *kl, const int *ku, const int *nrhs,
             const double *ab, const int *ldab, const int *ipiv, double *b, const int *ldb,
             int *info, std::size_t trans_length);
}
// NOLINTEND(readability-identifier-naming)

namespace kinemesh::internal {

BandMatrix::BandMatrix(Offset size, int width)
    : size_(static_cast<int>(size)), width_(width), height_(3 * width + 1), band_(size * height_),
      row_scales_(size), pivots_(size) {}

void BandMatrix::factor() {
  for (int row = 0; row < size_; ++row) {
    const int first = std::max(0, row - width_);
    const int last = std::min(size_ - 1, row + width_);
    double largest = std::numeric_limits<double>::min();
    for (int column = first; column <= last; ++column)
      largest = std::max(largest, std::abs((*this)(row, column)));
    row_scales_[row] = 1 / largest;
    for (int column = first; column <= last; ++column)
      (*this)(row, column) *= row_scales_[row];
  }
  int info = 0;
  dgbtrf_(&size_, &size_, &width_, &width_, band_.data(), &height_, pivots_.data(), &info);
  if (info != 0)
    throw ConvergenceError("the linear system is singular");
}

void BandMatrix::solve(Array &load_and_solution) const {
  for (int row = 0; row < size_; ++row)
    load_and_solution[row] *= row_scales_[row];
  const int one = 1;
  int info = 0;
  dgbtrs_("N", &size_, &width_, &width_, &one, band_.data(), &height_, pivots_.data(),
          load_and_solution.data(), &size_, &info, 1);
}

namespace {

class BandedSolver : public LinearSolver {
public:
  explicit BandedSolver(const SparseMatrix &matrix)
      : matrix_(matrix), band_(matrix.size(), matrix.degree()) {}

  void matrix_changed() override { factored_ = false; }

  int solve(const Array &load, Array &solution, double) override {
    if (!factored_) {
      band_.clear();
      for (Offset row = 0; row < matrix_.size(); ++row)
        for (Offset k = matrix_.row_start[row]; k < matrix_.row_start[row + 1]; ++k)
          band_(row, matrix_.columns[k]) = matrix_.values[k];
      band_.factor();
      factored_ = true;
    }
    solution = load;
    band_.solve(solution);
    return 0;
  }

  std::string name() const override { return "banded"; }

private:
  const SparseMatrix &matrix_;
  BandMatrix band_;
  bool factored_ = false;
};

} // namespace

std::unique_ptr<LinearSolver> make_banded_solver(const SparseMatrix &matrix) {
  return std::make_unique<BandedSolver>(matrix);
}

} // namespace kinemesh::internal
