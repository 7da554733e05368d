#include "alternating_directions.h"

#include <cmath>

namespace kinemesh::internal {
namespace {

/// From one parameter to the next.
constexpr double parameter_ratio = 6;

} // namespace

double AlternatingDirections::entry(Offset row, Offset column) const {
  double found = 0;
  matrix_.for_each_entry(row, [&](Offset other, Offset place) {
    found += other == column ? matrix_.values[place] : 0;
  });
  return found;
}

// Rows are numbered along x first, so a line's neighbour beyond a wall is either out of range or
// not coupled, and all lines of a direction can be treated as one.
void AlternatingDirections::factor() {
  const Block &support = matrix_.support();
  const Offset size = matrix_.size();
  diagonal_.resize(size);
  for (Offset i = 0; i < size; ++i)
    diagonal_[i] = entry(i, i);
  const double smallest = std::pow(std::max(support.cells()[0], support.cells()[1]), -2);
  sweeps_.clear();
  for (int k = 0; std::pow(parameter_ratio, -k) > 4 * smallest || k == 0; ++k)
    sweeps_.push_back({std::pow(parameter_ratio, -k) / 2, {}});

  for (const int d : {0, 1}) {
    const Offset s = support.stride(d);
    const Offset t = support.stride(1 - d);
    Lines plain{Array(size), Array(size), Array(size)};
    for (Offset i = 0; i < size; ++i) {
      plain.lower[i] = std::min(entry(i, i - s), 0.0);
      plain.upper[i] = std::min(entry(i, i + s), 0.0);
      const double own = -plain.lower[i] - plain.upper[i];
      const double other = -std::min(entry(i, i - t), 0.0) - std::min(entry(i, i + t), 0.0);
      plain.inverse_pivot[i] = own + std::max(diagonal_[i] - own - other, 0.0) / 2;
    }
    for (Sweep &sweep : sweeps_) {
      Lines &lines = sweep.lines[d] = plain;
      for (Offset i = 0; i < size; ++i) {
        lines.lower[i] *= i < s ? 0 : lines.inverse_pivot[i - s];
        lines.inverse_pivot[i] = 1 / (sweep.parameter * diagonal_[i] + plain.inverse_pivot[i] -
                                      (i < s ? 0 : lines.lower[i] * lines.upper[i - s]));
      }
    }
  }
}

void AlternatingDirections::apply(const double *load, double *u) const {
  const Offset size = matrix_.size();
  std::fill_n(u, size, 0);
  Array change(size);
  for (const Sweep &sweep : sweeps_) {
    matrix_.multiply(u, change.data());
    for (Offset i = 0; i < size; ++i)
      change[i] = 2 * sweep.parameter * (load[i] - change[i]);
    for (const int d : {0, 1}) {
      const Lines &lines = sweep.lines[d];
      const Offset s = matrix_.support().stride(d);
      for (Offset i = 0; i < size; ++i)
        change[i] =
            (d == 0 ? 1 : diagonal_[i]) * change[i] - (i < s ? 0 : lines.lower[i] * change[i - s]);
      for (Offset i = size - 1; i >= 0; --i)
        change[i] = lines.inverse_pivot[i] *
                    (change[i] - (i + s < size ? lines.upper[i] * change[i + s] : 0));
    }
    for (Offset i = 0; i < size; ++i)
      u[i] += change[i];
  }
}

} // namespace kinemesh::internal
