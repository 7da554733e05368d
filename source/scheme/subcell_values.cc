#include <kinemesh/scheme/subcell_values.h>

namespace kinemesh::internal {

SubcellValues::SubcellValues(const Equation &equation, const Coefficient &source, int degree,
                             std::vector<Point> points)
    : source_(source, equation.dimension), diffusivity_(equation.scalar(), equation.dimension),
      diffusivity_varies_with_u_(equation.scalar().diffusivity.depends_on(Variable::u)),
      needs_positive_weights_(source.formula.derivative(Variable::u).depends_on_position()),
      line_(gauss_rule(degree + 1)), points_(std::move(points)) {}

// Lagrange's polynomial on the Gauss points; or else the hat of the nearest corner, or a constant.
double SubcellValues::test_function(const CellShape &shape, int point, const Point &local) const {
  constexpr double rounding = 1e-9;
  double value = 1;
  for (int d = 0; d < shape.dimension; ++d) {
    const double own = points_[point][d];
    if (shape.face && shape.face->direction == d)
      continue;
    if (needs_positive_weights_ && line_.size() == 2)
      value *= own > 0.5 ? local[d] : 1 - local[d];
    for (const GaussPoint &other : line_)
      if (!needs_positive_weights_ && std::abs(other.position - own) > rounding)
        value *= (local[d] - other.position) / (own - other.position);
  }
  return value;
}

SubcellSource::Weights SubcellValues::weigh(const CellShape &shape, double time) const {
  return source_.weigh(
      shape, time, static_cast<int>(points_.size()),
      [&](int point, const Point &local) { return test_function(shape, point, local); });
}

void SubcellValues::replace_source(const SubcellSource::Weights &weights, double time,
                                   const Columns &columns) const {
  source_.integrate(weights, time, columns.u, columns.value, columns.slope);
  for (std::size_t q = 0; q < points_.size(); ++q) {
    columns.value[q] /= weights.totals[q];
    columns.slope[q] /= weights.totals[q];
  }
}

// The slope stays that of the point, in proportion, which is exact for D = k(x) d(u).
void SubcellValues::replace_diffusivity(const CellShape &shape, double time,
                                        const Columns &columns) const {
  Interval means;
  for (std::size_t q = 0; q < points_.size(); ++q) {
    if (q == 0 || diffusivity_varies_with_u_) {
      means = {};
      for (int edge = 0; edge < shape.corner_count() * shape.dimension; ++edge)
        if (const int corner = edge / shape.dimension, d = edge % shape.dimension;
            (corner >> d & 1) == 0)
          if (const auto found =
                  diffusivity_.along(shape, corner, d, columns.u[q], columns.u[q], time);
              found.crosses_layers)
            means.include(found.mean);
    }
    if (!(means.width() >= 0))
      return;
    columns.slope[q] *= columns.value[q] > 0 ? means.lower / columns.value[q] : 0;
    columns.value[q] = means.lower;
  }
}

} // namespace kinemesh::internal
