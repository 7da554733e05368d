#include "stencil_ilu.h"

#include <cmath>

namespace kinemesh::internal {

StencilIlu::StencilIlu(const SparseMatrix &matrix)
    : matrix_(matrix), centre_(static_cast<int>(matrix.steps().size()) / 2),
      factors_(matrix.values.size()) {
  const std::vector<Index> &steps = matrix.steps();
  for (const Index &step : steps)
    reach_.push_back(step[0] + step[1] * matrix.support().stride(1) +
                     step[2] * matrix.support().stride(2));
  for (int lower = 0; lower < centre_ - 1; ++lower)
    for (int upper = centre_ + 1; upper <= 2 * centre_; ++upper) {
      bool in_stencil = true;
      for (int d = 0; d < max_dimension; ++d)
        in_stencil = in_stencil && std::abs(steps[lower][d] + steps[upper][d]) <= 1;
      if (in_stencil)
        from_other_lines_.push_back({lower, upper, lower + upper - centre_});
    }
}

void StencilIlu::factor_line(Offset first, Offset last) {
  for (int k = 0; k <= 2 * centre_; ++k)
    std::copy_n(&matrix_.values[k * matrix_.size() + first], last - first, diagonal(k) + first);
  for (const Update &update : from_other_lines_) {
    const Offset s = reach_[update.lower];
    simd_for(
        std::max(first, -s), last,
        [s, lower = diagonal(update.lower), upper = diagonal(update.upper),
         target = diagonal(update.target)](Offset i) { target[i] -= lower[i] * upper[i + s]; });
  }

  double *const inverse = diagonal(centre_);
  const double *const behind = diagonal(centre_ - 1);
  const double *const ahead = diagonal(centre_ + 1);
  inverse[first] = 1 / inverse[first];
  for (Offset i = first + 1; i < last; ++i)
    inverse[i] = 1 / (inverse[i] - behind[i] * ahead[i - 1] * inverse[i - 1]);
  for (int k = 2 * centre_; k > centre_ + 1; --k)
    if (matrix_.steps()[k][0] >= 0)
      simd_for(first + 1, last, [=, upper = diagonal(k), target = diagonal(k - 1)](Offset i) {
        target[i] -= behind[i] * inverse[i - 1] * upper[i - 1];
      });
  for (int k = 0; k <= 2 * centre_; ++k)
    if (k != centre_)
      simd_for(first, last, [inverse, entry = diagonal(k)](Offset i) { entry[i] *= inverse[i]; });
}

void StencilIlu::factor() {
  const Offset length = matrix_.support().cells()[0] + 1;
  for (Offset first = 0; first < matrix_.size(); first += length)
    factor_line(first, first + length);
}

/// Takes the three diagonals around `number`, which couple a line to one other line, times u there.
/// The entries beyond that line's ends are zero.
void StencilIlu::subtract(int number, Offset first, Offset last, double *u) const {
  const Offset s = reach_[number];
  if (first + s < 0 || last + s > matrix_.size())
    return;
  const double *const left = diagonal(number - 1);
  const double *const middle = diagonal(number);
  const double *const right = diagonal(number + 1);
  const double *const other = u + s;
  u[first] -= middle[first] * other[first];
  if (last - first == 1)
    return;
  u[first] -= right[first] * other[first + 1];
  simd_for(first + 1, last - 1, [=](Offset i) {
    u[i] -= left[i] * other[i - 1] + middle[i] * other[i] + right[i] * other[i + 1];
  });
  u[last - 1] -= left[last - 1] * other[last - 2] + middle[last - 1] * other[last - 1];
}

namespace {

/// u_i -= c_i u_(i-1) along a line, in the given sense. Two steps are taken at once, which halves
/// the chain of operations that wait for each other.
KINEMESH_SIMD void sweep(const double *c, double *u, Offset length, Offset sense) {
  double previous = u[0];
  Offset i = sense;
  for (Offset done = 1; done + 1 < length; done += 2, i += 2 * sense) {
    const double own = u[i];
    const Offset next = i + sense;
    u[i] = own - c[i] * previous;
    previous = u[next] = (u[next] - c[next] * own) + c[next] * c[i] * previous;
  }
  if (length % 2 == 0)
    u[i] -= c[i] * previous;
}

} // namespace

void StencilIlu::apply(const double *load, double *u) const {
  const Offset length = matrix_.support().cells()[0] + 1;

  for (Offset first = 0; first < matrix_.size(); first += length) {
    simd_for(first, first + length,
             [=, inverse = diagonal(centre_)](Offset i) { u[i] = inverse[i] * load[i]; });
    for (int k = 1; k < centre_; k += 3)
      subtract(k, first, first + length, u);
    sweep(diagonal(centre_ - 1) + first, u + first, length, 1);
  }
  for (Offset last = matrix_.size(); last > 0; last -= length) {
    for (int k = centre_ + 3; k < 2 * centre_; k += 3)
      subtract(k, last - length, last, u);
    sweep(diagonal(centre_ + 1) + last - 1, u + last - 1, length, -1);
  }
}

} // namespace kinemesh::internal
