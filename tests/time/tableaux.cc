// The stepper with each tableau, on an ordinary differential equation whose solution is known.

#include "support.h"

#include <kinemesh/time/runge_kutta.h>

namespace kinemesh::internal {
namespace {

/// d(m y)/dt = E + I, with the mass m = 1 + t and the solution y = 2 + sin(3 t). Both parts are
/// nonlinear and depend on t, so that every order condition counts.
class Ode : public Operator {
public:
  Ode(const Tableau &method, double stiffness)
      : is_split_(!method.explicit_part.empty() && !method.is_explicit()),
        is_weak_(method.has_first_stage()), stiffness_(stiffness) {}

  static double exact(double t) { return 2 + std::sin(3 * t); }

  void explicit_stage(const ShuOsherRow &row, const Array &start, Array &from, Array &to) override {
    const double t = at(row.from);
    const double euler =
        (1 + t) * from[0] + size * (first_part(t, from[0]) + second_part(t, from[0]));
    to[0] = (row.keep * (1 + time) * start[0] + (1 - row.keep) * euler) / (1 + at(row.to));
  }

  void solve(const Stage &stage, Array &y) override {
    const double t = stage.time;
    double known = stage.first_share ? 0 : stage.known->at(0);
    for (const EarlierValue &earlier :
         stage.earlier.first(stage.first_share ? stage.earlier.size() : 0))
      known += earlier.weight * (1 + at(earlier.fraction)) * earlier.y->front();
    const auto residual = [&](double value) {
      return stage.inverse_step * ((1 + t) * value - known) -
             stage.first_share.value_or(0) * first_rate_ - second_part(t, value) -
             (is_split_ ? 0 : first_part(t, value));
    };
    for (int k = 0; k < 30; ++k)
      y[0] -= residual(y[0]) * 1e-6 / (residual(y[0] + 1e-6) - residual(y[0]));
  }

  void take_first_stage(const Stage &stage, Array &y) override {
    first_rate_ = first_part(stage.time, y[0]) + second_part(stage.time, y[0]);
  }

  void content(double fraction, const Array &y, Array &result) override {
    if (!is_weak_)
      result = {(1 + at(fraction)) * y[0]};
  }
  void explicit_rate(double fraction, Array &y, Array &rate) override {
    rate = {first_part(at(fraction), y[0])};
  }
  void recover(const Stage &stage, Array &y) override {
    y[0] = stage.known->at(0) / (1 + stage.time);
  }

  double time = 0;
  double size = 0;

private:
  double at(double fraction) const { return time + fraction * size; }
  static double first_part(double t, double y) {
    return exact(t) + 3 * (1 + t) * std::cos(3 * t) + std::sin(y) - std::sin(exact(t));
  }
  double second_part(double t, double y) const {
    return stiffness_ * (exact(t) * exact(t) - y * y);
  }

  bool is_split_;
  bool is_weak_;
  double stiffness_;
  double first_rate_ = 0;
};

/// The error after some steps, and the estimate for the last of them.
std::pair<double, double> errors(const Tableau &method, int steps, double size,
                                 double stiffness = 0.5, double disturbance = 0) {
  const Mesh mesh(Block(1, Index{3}));
  Ode ode(method, stiffness);
  RungeKutta stepper(method.error.empty() ? RungeKutta::Estimate::none
                                          : RungeKutta::Estimate::embedded);
  Array y = {Ode::exact(0) + disturbance};
  Array next = y;
  for (int k = 0; k < steps; ++k, y.swap(next)) {
    ode.time = k * size;
    ode.size = size;
    stepper.attempt(method, ode, {ode.time, size, mesh, mesh}, y, next);
  }
  next = y;
  if (!method.error.empty())
    ode.solve(stepper.disturbed_stage(), next);
  return {std::abs(y[0] - Ode::exact(steps * size)), std::abs(next[0] - y[0])};
}

TEST(Tableaux, EachHasItsOrder) {
  for (const auto &[method, order] :
       {std::pair(&ssp2, 2), {&ssp3, 3}, {&sdirk2, 2}, {&sdirk4, 4}, {&ars232, 2}}) {
    EXPECT_EQ(method->order, order);
    EXPECT_NEAR(std::log2(errors(*method, 100, 0.01).first / errors(*method, 200, 0.005).first),
                order, 0.05)
        << method->size() << " stages";
  }
}

TEST(Tableaux, ThoseWithAnExplicitFirstStageToo) {
  for (const auto &[method, order] : {std::pair(&esdirk4, 4), {&esdirk5, 5}}) {
    EXPECT_NEAR(std::log2(errors(*method, 40, 0.025).first / errors(*method, 80, 0.0125).first),
                order, 0.15);
    for (const int power : {1, 2, 3, 4}) {
      double moment = 0;
      for (int row = 0; row < method->size(); ++row)
        moment += method->fourth_difference[row] * std::pow(method->fraction(row), power);
      EXPECT_NEAR(moment, power == 4 ? 1 : 0, 1e-12);
    }
  }
}

TEST(Tableaux, EstimatesGrowLikeThatPowerOfTheStep) {
  for (const Tableau *method : {&sdirk2, &sdirk4})
    EXPECT_NEAR(std::log2(errors(*method, 100, 0.01).second / errors(*method, 200, 0.005).second),
                method->order, 0.1);
}

TEST(Tableaux, ImplicitOnesDampAStiffDisturbanceInOneStep) {
  for (const Tableau *method : {&sdirk2, &sdirk4, &ars232, &esdirk4, &esdirk5})
    EXPECT_LT(errors(*method, 1, 1e-3, 1e9, 1e-2).first, 1e-4);
}

} // namespace
} // namespace kinemesh::internal
