// ALE elements under a velocity law. The nodes' velocities v are linear in each cell, and for each
// test function
//
//     d/dt int phi u = int phi_x (F - v u - D u_x) + phi S,
//
// with streamline upwinding along F' - v. That is nearly zero wherever nodes follow the
// characteristics. It acts in the long cells beside a shock, whose ends are held by the shock while
// the flow passes.

#include <kinemesh/base/simd.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/line/adaptive_scheme.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

using Shapes = std::array<double, max_degree + 1>;

/// The derivative of a polynomial from its values at the support points, at the same points.
Shapes differentiate(int degree, const Shapes &values) {
  Shapes weights{};
  for (int i = 0; i <= degree; ++i) // barycentric weights of evenly spaced points
    weights[i] = i == 0 ? 1 : -weights[i - 1] * (degree + 1 - i) / i;
  Shapes slopes{};
  for (int i = 0; i <= degree; ++i)
    for (int j = 0; j <= degree; ++j)
      slopes[i] +=
          i == j ? 0 : degree * weights[j] / weights[i] * (values[j] - values[i]) / (i - j);
  return slopes;
}

template <typename Body>
void with_degree(int degree, const Body &body) {
  unrolled<max_degree>([&](auto lower) {
    if (degree == lower + 1)
      body(Constant<lower + 1>());
  });
}

class AdaptiveElements : public AdaptiveScheme {
public:
  explicit AdaptiveElements(const Context &context)
      : AdaptiveScheme(context, context.settings[degree_key]),
        degree_(context.settings[degree_key]),
        flux_by_x_({"the flux's derivative by x",
                    (context.equation.scalar().flux[0].formula +
                     context.equation.scalar().velocity[0].formula * Variable::u)
                        .derivative(Variable::x)}) {

    if (context.equation.has_free_end() && context.settings[degree_key] > 1)
      context.settings.text(degree_key.path)
          .refuse(
              "a free end needs elements of degree 1, since higher ones change sign in the last "
              "cell");
    for (const GaussPoint &gauss : gauss_rule(degree_ + 2)) {
      QuadraturePoint point{gauss, lagrange_weights(degree_, gauss.position), {}, {}};
      for (int shape = 0; shape <= degree_; ++shape) {
        Shapes unit{};
        unit[shape] = 1;
        const Shapes slopes = differentiate(degree_, unit);
        point.slope[shape] = combine(point.value, slopes.data());
        point.curvature[shape] = combine(point.value, differentiate(degree_, slopes).data());
      }
      rule_.push_back(point);
    }
  }

private:
  struct QuadraturePoint : GaussPoint {
    Shapes value;
    Shapes slope;
    Shapes curvature;
  };

  double combine(const Shapes &shapes, const double *values) const {
    double total = 0;
    for (int k = 0; k <= degree_; ++k)
      total += shapes[k] * values[k];
    return total;
  }

  /// Lists over the cells, one after the other: for each shape, or for each quadrature point.
  double *list(Array &lists, int number) const { return &lists[number * layout.cells]; }

  void split(const Array &on_support, Array &by_shape) const {
    by_shape.resize((degree_ + 1) * layout.cells);
    for (int k = 0; k <= degree_; ++k)
      for (int cell = 0; cell < layout.cells; ++cell)
        by_shape[k * layout.cells + cell] = on_support[cell * degree_ + k];
  }

  /// From lists by shape to lists by quadrature point.
  void interpolate(Shapes QuadraturePoint::*shapes, const Array &by_shape, Array &by_point) const {
    by_point.resize(rule_.size() * layout.cells);
    with_degree(degree_, [&]<int degree>(Constant<degree>) {
      for (int q = 0; q < degree + 2; ++q)
        simd_for(0, layout.cells,
                 [weights = rule_[q].*shapes, n = layout.cells, from = by_shape.data(),
                  to = list(by_point, q)](Offset i) {
                   double total = 0;
                   unrolled<degree + 1>([&](int k) { total += weights[k] * from[k * n + i]; });
                   to[i] = total;
                 });
    });
  }

  /// Adds the integrals over the unit cell against each shape, or its slope, to the support points.
  void integrate(Shapes QuadraturePoint::*shapes, const Array &by_point, double *on_support) {
    with_degree(degree_, [&]<int degree>(Constant<degree>) {
      for (int k = 0; k <= degree; ++k) {
        std::array<double, degree + 2> weights{};
        for (int q = 0; q < degree + 2; ++q)
          weights[q] = rule_[q].weight * (rule_[q].*shapes)[k];
        simd_for(
            0, layout.cells,
            [weights, n = layout.cells, from = by_point.data(), to = by_shape_.data()](Offset i) {
              double total = 0;
              unrolled<degree + 2>([&](int q) { total += weights[q] * from[q * n + i]; });
              to[i] = total;
            });
        for (int cell = 0; cell < layout.cells; ++cell)
          on_support[cell * degree + k] += by_shape_[cell];
      }
    });
  }

  void masses(const Line &line, double *result) override {
    split(line.u, by_shape_);
    interpolate(&QuadraturePoint::value, by_shape_, u_);
    for (int q = 0; q < std::ssize(rule_); ++q)
      simd_for(0, layout.cells,
               [x = line.x.data(), u = list(u_, q)](Offset i) { u[i] *= x[i + 1] - x[i]; });
    std::fill_n(result, line.u.size(), 0);
    integrate(&QuadraturePoint::value, u_, result);
  }

  void add_terms(double time, const Line &line, const Array &u_rate, Array &balance) override {
    split(line.u, by_shape_);
    interpolate(&QuadraturePoint::value, by_shape_, u_);
    interpolate(&QuadraturePoint::slope, by_shape_, slope_);
    interpolate(&QuadraturePoint::curvature, by_shape_, curvature_);
    split(u_rate, by_shape_);
    interpolate(&QuadraturePoint::value, by_shape_, rate_);
    x_.resize(u_.size());
    for (int q = 0; q < std::ssize(rule_); ++q)
      simd_for(0, layout.cells,
               [at = rule_[q].position, x = line.x.data(), to = list(x_, q)](Offset i) {
                 to[i] = x[i] + at * (x[i + 1] - x[i]);
               });
    const double *const flux = terms.flux(x_, time, u_).data();
    const double *const speed = terms.speed(x_, time, u_).data();
    const double *const diffusivity = terms.diffusivity(x_, time, u_).data();
    const double *const source = terms.source(x_, time, u_).data();
    const double *const flux_by_x = flux_by_x_(x_, time, u_).data();

    // The factors of the test functions' slopes and values take the places of slope_ and rate_.
    for (int q = 0; q < std::ssize(rule_); ++q)
      simd_for(0, layout.cells,
               [=, at = rule_[q].position, first = q * layout.cells, part = 1.0 / degree_,
                x = line.x.data(), velocity = line.v.data(), u = u_.data(), slope = slope_.data(),
                curvature = curvature_.data(), rate = rate_.data()](Offset cell) {
                 const Offset i = first + cell;
                 const double width = x[cell + 1] - x[cell];
                 const double per_width = 1 / width;
                 const double v = velocity[cell] + at * (velocity[cell + 1] - velocity[cell]);
                 const double u_x = slope[i] * per_width;
                 const double u_xx = curvature[i] * per_width * per_width;
                 const double strong = rate[i] + (speed[i] - v) * u_x + flux_by_x[i] -
                                       diffusivity[i] * u_xx - source[i];
                 // A smooth function of the Peclet number, for the sake of Newton's method.
                 const double flow = (speed[i] - v) * width * part;
                 const double upwind =
                     0.5 * width * part * flow /
                     std::sqrt(flow * flow + 36 * diffusivity[i] * diffusivity[i] +
                               std::numeric_limits<double>::min());
                 slope[i] = diffusivity[i] * u_x - flux[i] + v * u[i] + upwind * strong;
                 rate[i] = -width * source[i];
               });
    integrate(&QuadraturePoint::slope, slope_, balance.data());
    integrate(&QuadraturePoint::value, rate_, balance.data());
  }

  int degree_;
  LineFunction flux_by_x_;
  std::vector<QuadraturePoint> rule_;
  Array by_shape_;
  Array x_; ///< this and the rest by quadrature point
  Array u_;
  Array slope_;
  Array curvature_;
  Array rate_;
};

const Registration<Scheme, AdaptiveElements>
    registration("fe-adaptive", "elements in 1D, solved together with the nodes",
                 AdaptiveScheme::support("fe"));

} // namespace

} // namespace kinemesh::internal
