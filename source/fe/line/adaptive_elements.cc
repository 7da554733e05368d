// ALE elements under a velocity law. The nodes' velocities v are linear in each cell, and for each
// test function
//
//     d/dt int phi u = int phi_x (F - v u - D u_x) + phi S,
//
// with streamline upwinding along F' - v. That is nearly zero wherever nodes follow the
// characteristics. It acts in the long cells beside a shock, whose ends are held by the shock while
// the flow passes.

#include "forms.h"

#include <kinemesh/scheme/adaptive_scheme.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

using Shapes = std::array<double, max_degree + 1>;

/// The derivative of a polynomial from its values on the lattice, at the same points.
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

class AdaptiveElements : public AdaptiveScheme {
public:
  explicit AdaptiveElements(const Context &context)
      : AdaptiveScheme(context, context.settings[degree_key]),
        degree_(context.settings[degree_key]),
        flux_by_x_(
            {"the flux's derivative by x",
             (context.problem.flux[0].formula + context.problem.velocity[0].formula * Variable::u)
                 .derivative(Variable::x)}) {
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

  std::optional<int> degree() const override { return degree_; }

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

  void masses(const Line &line, double *result) override {
    std::fill_n(result, line.u.size(), 0);
    for (int cell = 0; cell < layout.cells; ++cell)
      for (const QuadraturePoint &q : rule_) {
        const double mass = q.weight * (line.x[cell + 1] - line.x[cell]) *
                            combine(q.value, &line.u[cell * degree_]);
        for (int k = 0; k <= degree_; ++k)
          result[cell * degree_ + k] += q.value[k] * mass;
      }
  }

  void add_terms(double time, const Line &line, const Array &u_rate, Array &balance) override {
    x_.clear();
    u_.clear();
    for (int cell = 0; cell < layout.cells; ++cell)
      for (const QuadraturePoint &q : rule_) {
        x_.push_back(line.x[cell] + q.position * (line.x[cell + 1] - line.x[cell]));
        u_.push_back(combine(q.value, &line.u[cell * degree_]));
      }
    const Array &flux = equation.flux(x_, time, u_);
    const Array &speed = equation.speed(x_, time, u_);
    const Array &diffusivity = equation.diffusivity(x_, time, u_);
    const Array &source = equation.source(x_, time, u_);
    const Array &flux_by_x = flux_by_x_(x_, time, u_);

    for (int cell = 0, i = 0; cell < layout.cells; ++cell) {
      const int first = cell * degree_;
      const double width = line.x[cell + 1] - line.x[cell];
      for (const QuadraturePoint &q : rule_) {
        const double v = line.v[cell] + q.position * (line.v[cell + 1] - line.v[cell]);
        const double u_x = combine(q.slope, &line.u[first]) / width;
        const double u_xx = combine(q.curvature, &line.u[first]) / (width * width);
        const double strong = combine(q.value, &u_rate[first]) + (speed[i] - v) * u_x +
                              flux_by_x[i] - diffusivity[i] * u_xx - source[i];
        // A smooth function of the Peclet number, for the sake of Newton's method.
        const double flow = (speed[i] - v) * width / degree_;
        const double upwind =
            0.5 * width / degree_ * flow /
            (std::hypot(flow, 6 * diffusivity[i]) + std::numeric_limits<double>::min());
        const double against_slope = diffusivity[i] * u_x - flux[i] + v * u_[i] + upwind * strong;
        for (int k = 0; k <= degree_; ++k)
          balance[first + k] +=
              q.weight * (q.slope[k] * against_slope - q.value[k] * width * source[i]);
        ++i;
      }
    }
  }

  int degree_;
  LineFunction flux_by_x_;
  std::vector<QuadraturePoint> rule_;
  Array x_; ///< at the quadrature points
  Array u_;
};

} // namespace

std::unique_ptr<Scheme> make_adaptive_elements(const Scheme::Context &context) {
  if (context.problem.has_free_end() && context.settings[degree_key] > 1)
    context.settings.text(degree_key.path)
        .refuse("a free end needs elements of degree 1, since higher ones change sign in the last "
                "cell");
  return std::make_unique<AdaptiveElements>(context);
}

} // namespace kinemesh::internal
