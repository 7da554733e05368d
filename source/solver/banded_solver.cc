#include <kinemesh/base/error.h>
#include <kinemesh/solver/linear_solver.h>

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
namespace {

class BandedSolver : public LinearSolver {
public:
  explicit BandedSolver(const SparseMatrix &matrix)
      : matrix_(matrix), size_(static_cast<int>(matrix.size())), width_(matrix.degree()),
        height_(3 * width_ + 1), band_(matrix.size() * height_), pivots_(size_) {}

  void matrix_changed() override { factored_ = false; }

  int solve(const Array &load, Array &solution, double) override {
    if (!factored_)
      factor();
    solution = load;
    const int one = 1;
    int info = 0;
    dgbtrs_("N", &size_, &width_, &width_, &one, band_.data(), &height_, pivots_.data(),
            solution.data(), &size_, &info, 1);
    return 0;
  }

  std::string name() const override { return "banded"; }

private:
  /// LAPACK stores the band by columns, below `width_` spare rows for the fill from pivoting.
  void factor() {
    std::fill(band_.begin(), band_.end(), 0);
    for (Offset row = 0; row < size_; ++row)
      for (Offset k = matrix_.row_start[row]; k < matrix_.row_start[row + 1]; ++k) {
        const Offset column = matrix_.columns[k];
        band_[column * height_ + width_ + width_ + row - column] = matrix_.values[k];
      }
    int info = 0;
    dgbtrf_(&size_, &size_, &width_, &width_, band_.data(), &height_, pivots_.data(), &info);
    if (info != 0)
      throw NumericalError("the linear system is singular");
    factored_ = true;
  }

  const SparseMatrix &matrix_;
  int size_;
  int width_;
  int height_;
  Array band_;
  std::vector<int> pivots_;
  bool factored_ = false;
};

} // namespace

std::unique_ptr<LinearSolver> make_banded_solver(const SparseMatrix &matrix) {
  return std::make_unique<BandedSolver>(matrix);
}

} // namespace kinemesh::internal
