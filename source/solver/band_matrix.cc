#include <kinemesh/base/error.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/solver/band_matrix.h>
#include <kinemesh/solver/linear_solver.h>

#include <limits>

namespace kinemesh::internal {
namespace {

/// Calls body(width), with a width that is known at compile time if it is a common one.
template <typename Body>
void with_width(int width, const Body &body) {
  [&]<int... common>(std::integer_sequence<int, common...>) {
    if (!((width == common && (body(Constant<common>()), true)) || ...))
      body(width);
  }
  (std::integer_sequence<int, 1, 2, 3, 4, 5, 7, 9, 11>());
}

} // namespace

BandMatrix::BandMatrix(Offset size, int width)
    : size_(size), width_(width), band_((size + 2 * width) * (3 * width + 1)),
      row_scales_(size + 2 * width), work_(row_scales_), pivots_(size) {}

void BandMatrix::factor() {
  with_width(width_, [&](auto width) {
    const auto entry = [&, band = band_.data()](Offset row, Offset column) -> double & {
      return band[place(width, row, column)];
    };
    for (Offset row = 0; row < size_; ++row) {
      const Offset first = std::max<Offset>(0, row - width);
      double largest = std::numeric_limits<double>::min();
      for (Offset column = first; column <= row + width; ++column)
        largest = greater(largest, std::abs(entry(row, column)));
      const double scale = row_scales_[row] = 1 / largest;
      for (Offset column = first; column <= row + width; ++column)
        entry(row, column) *= scale;
    }

    Offset reach = 0; // the last column that the pivot rows so far have touched
    for (Offset j = 0; j < size_; ++j) {
      double *const below = &entry(j, j);
      const auto pivot = pivots_[j] = static_cast<int>(
          std::max_element(below, below + width + 1,
                           [](double a, double b) { return std::abs(a) < std::abs(b); }) -
          below);
      if (below[pivot] == 0)
        throw ConvergenceError("the linear system is singular");
      std::swap(below[0], below[pivot]);
      const double inverse = below[0] = 1 / below[0];
      for (int k = 1; k <= width; ++k)
        below[k] *= inverse;
      reach = std::max(reach, j + pivot + width);
      for (Offset column = j + 1; column <= reach; ++column) {
        double *const target = &entry(j, column);
        std::swap(target[0], target[pivot]);
        if (const double factor = target[0]; factor != 0)
          for (int k = 1; k <= width; ++k)
            target[k] -= factor * below[k];
      }
    }
  });
}

void BandMatrix::solve(Array &load_and_solution) {
  double *const x = work_.data();
  std::transform(load_and_solution.begin(), load_and_solution.end(), row_scales_.begin(), x,
                 std::multiplies());
  std::fill(work_.begin() + size_, work_.end(), 0);
  with_width(width_, [&](auto width) {
    const double *const band = band_.data();
    for (Offset j = 0; j < size_; ++j) {
      if (pivots_[j] != 0) // a swap with itself would lengthen the chain of dependent operations
        std::swap(x[j], x[j + pivots_[j]]);
      const double known = x[j];
      for (int k = 1; k <= width; ++k)
        x[j + k] -= band[place(width, j + k, j)] * known;
    }
    // The nearest unknown comes last, as the sum must wait for it.
    for (Offset j = size_ - 1; j >= 0; --j) {
      double rest = x[j];
      for (int k = 2 * width; k > 0; --k)
        rest -= band[place(width, j, j + k)] * x[j + k];
      x[j] = rest * band[place(width, j, j)];
    }
  });
  std::copy_n(x, size_, load_and_solution.begin());
}

namespace {

class BandedSolver : public LinearSolver {
public:
  explicit BandedSolver(const SparseMatrix &matrix)
      : matrix_(matrix), band_(matrix.size(), band_width(matrix)) {}

  void matrix_changed() override { factored_ = false; }

  int solve(const Array &load, Array &solution, double) override {
    if (!factored_) {
      band_.clear();
      for (Offset row = 0; row < matrix_.size(); ++row)
        matrix_.for_each_entry(
            row, [&](Offset column, Offset place) { band_(row, column) = matrix_.values[place]; });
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

int band_width(const SparseMatrix &matrix) {
  const auto &strides = matrix.support().strides();
  return matrix.degree() * static_cast<int>(1 + strides[1] + strides[2]);
}

std::unique_ptr<LinearSolver> make_banded_solver(const SparseMatrix &matrix) {
  return std::make_unique<BandedSolver>(matrix);
}

} // namespace kinemesh::internal
