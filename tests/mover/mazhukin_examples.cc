#include "support.h"

#include <cmath>

namespace kinemesh::internal {
namespace {

double sine_error(const Keys &keys) {
  return solve(shipped("burgers-sine", keys)).errors.value().l1;
}

TEST(MazhukinExamples, TheStepsFrontIsInItsPlace) {
  const Snapshot state = solve(shipped("burgers-step")).last_state.value();
  const Array &u = state.fields[0].values;
  const auto below = static_cast<int>(
      std::find_if(u.begin(), u.end(), [](double value) { return value < 0.5; }) - u.begin());
  EXPECT_NEAR(
      position(state.mesh, {{below - 1}, {(u[below - 1] - 0.5) / (u[below - 1] - u[below])}})[0],
      0.69, 1e-4);
}

TEST(MazhukinExamples, TheFixedGridOscillates) {
  const Array u = solve(shipped("burgers-step-fixed")).last_state.value().fields[0].values;
  EXPECT_GT(*std::max_element(u.begin(), u.end()), 1.05);
}

TEST(MazhukinExamples, AllWeightsAndDifferencesAgree) {
  for (const std::string weight : {"0", "0.5", "1"})
    EXPECT_LT(sine_error({"Time/Weight=" + weight, "Equation/Diffusivity=1e-3"}), 3e-3) << weight;
  for (const std::string differences : {"forward", "backward"})
    EXPECT_LT(sine_error({"Scheme/Differences=" + differences, "Time/End=0.1"}),
              2 * sine_error({"Time/End=0.1"}))
        << differences;
  EXPECT_LT(sine_error({"Time/Weight=1", "Time/Step=0.002"}), 1e-3);
}

TEST(MazhukinExamples, ReinsertionBeatsEqualising) {
  const double plain = sine_error({"Mesh/Dynamic/Reinsertion=off"});
  EXPECT_GT(plain, 3 * sine_error({}));
  EXPECT_LT(sine_error({"Mesh/Dynamic/Reinsertion=off", "Mesh/Dynamic/Equalising=0.01"}), plain);
  EXPECT_LT(sine_error({"Mesh/Dynamic/Law=stationary"}), 5e-3);
}

TEST(MazhukinExamples, HighDegreeElementsReachAMillionth) {
  EXPECT_LE(sine_error({"Scheme/Type=fe", "Scheme/Degree=4", "Mesh/Cells=100"}), 1e-6);
}

// The sine's values are from a separate program that evaluates the integral to 1e-12.
TEST(MazhukinExamples, ColeHopfGivesKnownValues) {
  const auto value = [](const Settings &settings, double x, double t) {
    double u = 0;
    make_reference(settings)->evaluate({{&x}, t}, 1, &u);
    return u;
  };
  EXPECT_NEAR(value(shipped("burgers-sine"), 0.005, 0.2), 0.015273709321, 1e-11);
  EXPECT_NEAR(value(shipped("burgers-sine"), 0.794901876, 0.8), 0.423009096650, 1e-8);
  EXPECT_NEAR(value(shipped("burgers-step"), 0.6902, 0.8), (1 - std::tanh(0.5)) / 2, 1e-5);
  EXPECT_THAT(refusal([] { make_reference(shipped("burgers-sine", {"Equation/Flux=u^3"})); }),
              HasSubstr("is for u_t"));
  EXPECT_THAT(refusal([] { make_reference(shipped("burgers-step-fixed", {"Time/End=2"})); }),
              HasSubstr("reaches x = 1"));
}

} // namespace
} // namespace kinemesh::internal
