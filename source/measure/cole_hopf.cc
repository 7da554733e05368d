// The solution of u_t + (c u^2 / 2)_x = D u_xx on the whole line, by Cole and Hopf's
// transformation:
//
//     u(x, t) = int u0(y) w(y) dy / int w(y) dy,     w = exp(-[(x - y)^2 / 2t + c U(y)] / 2D),
//
// where U is the integral of u0. Between two walls with u = 0, the data are continued oddly.
// Otherwise they are continued by their end values, which is right for as long as the solution
// keeps those at the walls.

#include <kinemesh/base/error.h>
#include <kinemesh/equation/line_function.h>
#include <kinemesh/measure/reference.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// U is tabulated on this many intervals, and interpolated by Hermite's cubics.
constexpr int intervals = 1 << 16;

/// The trapezoidal rule converges geometrically once its step resolves the narrowest peak of w. It
/// is applied only in the panels where w is within exp(-negligible) of its maximum.
constexpr double steps_per_peak = 4;
constexpr int steps_per_panel = 16;
constexpr double negligible = 45;

/// Relative to max |u0|.
constexpr double wall_tolerance = 1e-6;

class ColeHopf : public Reference {
public:
  explicit ColeHopf(const Context &context)
      : box_(context.equation.domain.box()), start_(context.equation.start_time),
        spacing_(box_.length(0) / intervals) {
    const Equation &equation = context.equation;
    const Text key = context.settings.text(reference_key.path);
    if (equation.unknowns.is_system)
      context.settings.text(reference_key.path)
          .refuse("this serves a single equation; a system takes formula, table or riemann");
    equation.features.require({}, context.settings, "Cole and Hopf's solution",
                              "give Equation/Exact solution, or a table");
    const Formula speed = equation.scalar().flux[0].formula.derivative(Variable::u);
    const std::optional<double> curvature = speed.derivative(Variable::u).constant();
    if (equation.dimension != 1 || equation.is_steady() || equation.domain.is_curved() ||
        !all_zero(equation.scalar().velocity) || !equation.scalar().source.is_zero() ||
        !equation.scalar().flux[0].formula.depends_only_on(Variable::u) || !curvature ||
        !speed.is_affine_in(Variable::u) || !speed.substitute(Variable::u, 0).is_zero() ||
        equation.scalar().diffusivity.formula.constant().value_or(0) <= 0)
      key.refuse("Cole and Hopf's solution is for u_t + (c u^2 / 2)_x = D u_xx on an interval, "
                 "with constants c and D > 0");
    curvature_ = *curvature;
    diffusivity_ = *equation.scalar().diffusivity.formula.constant();
    for (const BoundaryCondition &condition : equation.scalar().boundary) {
      const std::optional<double> value = condition.data.formula.constant();
      if (!value || (condition.kind == BoundaryKind::derivative && *value != 0))
        key.refuse("Cole and Hopf's solution needs a constant value, or no slope, at each end");
      odd_ = odd_ && condition.kind == BoundaryKind::value && *value == 0;
    }
    try {
      tabulate(equation);
    } catch (const NumericalError &error) {
      key.refuse(error.what());
    }
    for (const BoundaryCondition &condition : equation.scalar().boundary)
      if (const double x = condition.wall.side == Side::lower ? box_.lower[0] : box_.upper[0];
          !odd_ && condition.kind != BoundaryKind::free) {
        const double held = condition.kind == BoundaryKind::value
                                ? *condition.data.formula.constant()
                                : data(x).value;
        if (std::abs(solution(x, *equation.end_time - start_) - held) > wall_tolerance * largest_)
          key.refuse(fmt::format("Cole and Hopf's solution needs u = 0 at both ends, or ends that "
                                 "the solution does not reach; it reaches x = {}",
                                 x));
      }
  }

  void evaluate(const Arguments &points, Offset count, double *values) override {
    for (Offset i = 0; i < count; ++i)
      values[i] = solution(points.x[0][i], points.t - start_);
  }

private:
  struct Data {
    double value;
    double integral;
  };

  void tabulate(const Equation &equation) {
    Array x(2 * intervals + 1);
    for (std::size_t i = 0; i < x.size(); ++i)
      x[i] = std::lerp(box_.lower[0], box_.upper[0], 0.5 * static_cast<double>(i) / intervals);
    LineFunction initial(equation.scalar().initial);
    const Array &u = initial(x, start_, x);
    table_ = {{u[0], 0}};
    for (std::size_t i = 2; i < u.size(); i += 2) {
      table_.push_back(
          {u[i], table_.back().integral + spacing_ / 6 * (u[i - 2] + 4 * u[i - 1] + u[i])});
      largest_ = std::max({largest_, std::abs(u[i - 2]), std::abs(u[i])});
      steepest_ = std::max(steepest_, std::abs(u[i] - u[i - 2]) / spacing_);
    }
  }

  Data data(double y) const {
    const double length = box_.length(0);
    double offset = y - box_.lower[0];
    double sign = 1;
    if (odd_) {
      offset = std::remainder(offset, 2 * length);
      sign = std::copysign(1, offset);
      offset *= sign;
    } else if (offset < 0 || offset > length) {
      const Data &end = offset < 0 ? table_.front() : table_.back();
      return {end.value, end.integral + end.value * (offset < 0 ? offset : offset - length)};
    }
    const int i = std::min(static_cast<int>(offset / spacing_), intervals - 1);
    const double s = offset / spacing_ - i;
    const Data &a = table_[i];
    const Data &b = table_[i + 1];
    const double mean = (b.integral - a.integral) / spacing_;
    const double p = 3 * mean - 2 * a.value - b.value;
    const double q = a.value + b.value - 2 * mean;
    return {sign * (a.value + s * (2 * p + 3 * s * q)),
            a.integral + spacing_ * s * (a.value + s * (p + s * q))};
  }

  double solution(double x, double time) const {
    if (time <= 0)
      return data(x).value;
    const double peak = std::sqrt(2 * diffusivity_ / (1 / time + std::abs(curvature_) * steepest_));
    const double step = std::min(peak / steps_per_peak, box_.length(0) / 512);
    const double reach =
        std::abs(curvature_) * largest_ * time + std::sqrt(4 * diffusivity_ * time * negligible);
    const int panels = static_cast<int>(reach / (step * steps_per_panel)) + 1;
    const auto exponent = [&](double offset, const Data &there) {
      return -(offset * offset / (2 * time) + curvature_ * there.integral) / (2 * diffusivity_);
    };

    // Each exponent is taken relative to the largest, so that nothing overflows.
    Array coarse;
    for (int panel = -panels; panel <= panels; ++panel)
      coarse.push_back(
          exponent(panel * steps_per_panel * step, data(x + panel * steps_per_panel * step)));
    const double top = std::ranges::max(coarse);
    double total = 0;
    double weighted = 0;
    for (int panel = 0; panel < 2 * panels; ++panel)
      for (int k = 0;
           k < steps_per_panel && std::max(coarse[panel], coarse[panel + 1]) > top - negligible;
           ++k) {
        const double offset = ((panel - panels) * steps_per_panel + k) * step;
        const Data there = data(x + offset);
        const double weight = std::exp(exponent(offset, there) - top);
        total += weight;
        weighted += weight * there.value;
      }
    return weighted / total;
  }

  Box box_;
  double start_;
  double spacing_;
  double curvature_ = 1;
  double diffusivity_ = 1;
  bool odd_ = true;
  std::vector<Data> table_;
  double largest_ = 0;
  double steepest_ = 0;
};

const Registration<Reference, ColeHopf>
    registration("cole-hopf",
                 "the exact solution of Burgers' equation in 1D, for any initial value");

} // namespace
} // namespace kinemesh::internal
