// The exact solution of a Riemann problem for a gas or for shallow water. Water behaves as a gas
// with gamma = 2 whose density is the depth and whose pressure is g h^2 / 2, also across a bore.

#include <kinemesh/measure/reference.h>
#include <kinemesh/system/equation.h>

#include <fmt/format.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

constexpr int halvings = 200;

/// Where a test that holds at the lower end of an interval stops holding.
double border(Interval range, FunctionRef<bool(double)> holds) {
  for (int k = 0; k < halvings; ++k)
    (holds(range.middle()) ? range.lower : range.upper) = range.middle();
  return range.middle();
}

struct Fluid {
  double density;
  double velocity; ///< towards the other side
  double pressure;
};

/// The wave that runs from the contact into the fluid on the left, or its mirror image.
struct Wave {
  double sound() const {
    return ahead.density > 0 ? std::sqrt(gamma * ahead.pressure / ahead.density) : 0;
  }

  /// The fluid behind it, at a given pressure.
  Fluid behind(double pressure) const {
    if (ahead.density == 0)
      return {0, -std::numeric_limits<double>::infinity(), 0};
    const double ratio = pressure / ahead.pressure;
    if (ratio <= 1)
      return {ahead.density * std::pow(ratio, 1 / gamma),
              ahead.velocity + 2 * sound() / (gamma - 1) * (1 - std::pow(ratio, 0.5 - 0.5 / gamma)),
              pressure};
    const double mu = (gamma - 1) / (gamma + 1);
    const double density =
        ahead.density * (is_water ? std::sqrt(ratio) : (ratio + mu) / (mu * ratio + 1));
    return {density,
            ahead.velocity -
                std::sqrt((pressure - ahead.pressure) * (1 / ahead.density - 1 / density)),
            pressure};
  }

  Fluid at(double speed, double pressure) const {
    if (ahead.density == 0)
      return ahead;
    const Fluid star = behind(pressure);
    if (star.density > ahead.density)
      return speed * (star.density - ahead.density) <
                     star.density * star.velocity - ahead.density * ahead.velocity
                 ? ahead
                 : star;
    const double fan =
        ((gamma - 1) * (ahead.velocity - speed) + 2 * sound()) / ((gamma + 1) * sound());
    return behind(std::max(
        pressure, ahead.pressure * std::pow(std::clamp(fan, 0.0, 1.0), 2 * gamma / (gamma - 1))));
  }

  Fluid ahead;
  double gamma;
  bool is_water;
};

class RiemannSolution : public Reference {
public:
  explicit RiemannSolution(const Context &context)
      : start_(context.equation.start_time), dimension_(context.equation.dimension) {
    const Text key = context.settings.text(reference_key.path);
    const auto *const system = dynamic_cast<const SystemEquation *>(&context.equation);
    if (system == nullptr || system->velocity_fields.empty())
      key.refuse("this serves Equation/Type = euler and shallow-water");
    if (!system->law.source.empty() || !system->law.bed.value_or(0).constant() ||
        system->domain.is_curved() || system->domain.chart().is_periodic(0))
      key.refuse("a Riemann problem has no source, a flat bottom, and a plain box that is not "
                 "periodic in x");
    find_jump(*system, key);

    const bool is_water = system->law.bed.has_value();
    for (const int side : {0, 1}) {
      const Array &state = states_[side];
      waves_[side] = {
          {state[0], side == 0 ? state[1] : -state[1],
           is_water ? 0.5 * context.settings[gravity_key] * state[0] * state[0] : state.back()},
          is_water ? 2 : context.settings[gamma_key],
          is_water};
    }
    const auto collide = [&](double pressure) {
      return waves_[0].behind(pressure).velocity + waves_[1].behind(pressure).velocity > 0;
    };
    double highest = std::max(waves_[0].ahead.pressure, waves_[1].ahead.pressure);
    while (collide(highest))
      highest *= 2;
    pressure_ = collide(0) ? border({0, highest}, collide) : 0;
    contact_ = waves_[0].behind(pressure_).velocity;
  }

  int field_count() const override { return static_cast<int>(states_[0].size()); }

  void evaluate(const Arguments &points, Offset count, double *values) override {
    evaluate_component(0, points, count, values);
  }

  void evaluate_component(int field, const Arguments &points, Offset count,
                          double *values) override {
    for (Offset i = 0; i < count; ++i) {
      const double speed = (points.x[0][i] - jump_) / std::max(points.t - start_, 1e-300);
      const int side = speed < contact_ ? 0 : 1;
      const double sense = side == 0 ? 1 : -1;
      const Fluid fluid = waves_[side].at(sense * speed, pressure_);
      if (field == 0 || field > dimension_)
        values[i] = field == 0 ? fluid.density : fluid.pressure;
      else if (fluid.density == 0)
        values[i] = 0;
      else
        values[i] = field == 1 ? sense * fluid.velocity : states_[side][field];
    }
  }

private:
  void find_jump(const SystemEquation &equation, const Text &key) {
    Formulas initial(equation.field_count());
    std::ranges::transform(equation.components, initial.begin(),
                           [](const Component &own) { return own.initial.formula; });
    const Box &box = equation.domain.box();
    const auto state_at = [&](double x) {
      Array state(initial.size());
      std::ranges::transform(initial, state.begin(), [&](const Formula &formula) {
        return internal::evaluate(formula, {x}, start_);
      });
      return state;
    };
    states_ = {state_at(box.lower[0]), state_at(box.upper[0])};
    jump_ =
        border({box.lower[0], box.upper[0]}, [&](double x) { return state_at(x) == states_[0]; });

    constexpr int samples = 97;
    bool fits = std::ranges::none_of(initial, [](const Formula &formula) {
      return formula.depends_on(Variable::y) || formula.depends_on(Variable::z);
    });
    for (int k = 0; k < samples && fits; ++k) {
      const double x = box.lower[0] + box.length(0) * (k + 0.318) / samples;
      fits = state_at(x) == states_[x < jump_ ? 0 : 1];
    }
    if (!fits)
      key.refuse("the initial value must be two constant states, with one jump in x between them");
  }

  double start_;
  int dimension_;
  double jump_ = 0;
  std::array<Array, 2> states_;
  std::array<Wave, 2> waves_{};
  double pressure_ = 0; ///< between the waves
  double contact_ = 0;
};

const Registration<Reference, RiemannSolution>
    registration("riemann",
                 "the exact waves from one jump in a gas or in water, until they reach a wall");

} // namespace
} // namespace kinemesh::internal
