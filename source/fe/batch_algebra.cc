#include "batch_algebra.h"

#include <kinemesh/base/simd.h>

namespace kinemesh::internal {
namespace {

KINEMESH_SIMD void multiply_batch(const double *matrix, Offset rows, Offset columns,
                                  const double *in, double *out) {
  for (Offset row = 0; row < rows; ++row) {
    std::array<double, batch_size> total{};
    for (Offset column = 0; column < columns; ++column) {
      const double entry = matrix[row * columns + column];
      if (entry != 0)
        for (Offset lane = 0; lane < batch_size; ++lane)
          total[lane] += entry * in[column * batch_size + lane];
    }
    for (Offset lane = 0; lane < batch_size; ++lane)
      out[row * batch_size + lane] = total[lane];
  }
}

/// d/dxi_a, at point q, of the Lagrange polynomial that belongs to point p of a tensor-product
/// rule.
double collocation_derivative(const std::vector<Point> &points, int q, int p, int a) {
  const auto on_line = [&](const Point &point) {
    for (int b = 0; b < max_dimension; ++b)
      if (b != a && point[b] != points[q][b])
        return false;
    return true;
  };
  if (!on_line(points[p]))
    return 0;
  const double at = points[q][a];
  const double own = points[p][a];
  double result = p == q ? 0 : 1 / (own - at);
  for (const Point &other : points) {
    if (!on_line(other) || other[a] == at || other[a] == own)
      continue;
    result = p == q ? result + 1 / (at - other[a]) : result * (at - other[a]) / (own - other[a]);
  }
  return result;
}

} // namespace

void BatchMatrix::multiply(const double *in, double *out) const {
  multiply_batch(entries_.data(), rows_, columns_, in, out);
}

ElementOperators::ElementOperators(const ReferenceElement &element, int dimension)
    : interpolate(element.point_count(), element.shape_count),
      evaluate((1 + dimension) * element.point_count(), element.shape_count),
      integrate(element.shape_count, (1 + dimension) * element.point_count()),
      divergence(element.point_count(), dimension * element.point_count()) {
  const int points = element.point_count();
  for (int q = 0; q < points; ++q) {
    for (int shape = 0; shape < element.shape_count; ++shape) {
      const int entry = q * element.shape_count + shape;
      interpolate(q, shape) = element.values[entry];
      for (int part = 0; part <= dimension; ++part) {
        const double value = part == 0 ? element.values[entry] : element.gradients[part - 1][entry];
        evaluate(part * points + q, shape) = value;
        integrate(shape, part * points + q) = element.weights[q] * value;
      }
    }
    for (int a = 0; a < dimension; ++a)
      for (int p = 0; p < points; ++p)
        divergence(q, a * points + p) = collocation_derivative(element.points, q, p, a);
  }
}

} // namespace kinemesh::internal
