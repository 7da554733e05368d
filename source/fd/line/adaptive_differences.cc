// The scheme (24)-(27) of Mazhukin, Bobeth and Semmler. With the cell widths d_i = x_(i+1) - x_i,
//
//     d/dt [u_i (d_(i-1) + d_i) / 2] = H_(i-1) - H_i + S_i (d_(i-1) + d_i) / 2,
//     H_i = <F> - <u> <v> - <D> (u_(i+1) - u_i) / d_i,
//
// where v = -Q is the node velocity and <> the mean of a cell's two ends. The paper leaves these
// means open. This choice keeps u exactly constant at nodes that follow Burgers' characteristics,
// and lets no mass leak through a long cell at a wall. Forward and backward differences take F and
// u from one end.

#include "../forms.h"

#include <kinemesh/scheme/adaptive_scheme.h>

namespace kinemesh::internal {
namespace {

/// The weight of a cell's upper end in F and u.
const Key<double>
    differences_key("Scheme/Differences", "central",
                    readers::choice<double>({{"central", 0.5}, {"forward", 1}, {"backward", 0}}),
                    "For fd with dynamic-adaptation: central, forward or backward.");

class AdaptiveDifferences : public AdaptiveScheme {
public:
  explicit AdaptiveDifferences(const Context &context)
      : AdaptiveScheme(context, 1), upper_(context.settings[differences_key]) {}

private:
  void masses(const Line &line, double *result) override {
    for (int i = 0; i <= layout.cells; ++i)
      result[i] = line.u[i] * volume(line, i);
  }

  void add_terms(double time, const Line &line, const Array &, Array &balance) override {
    const auto &[x, v, u] = line;
    const Array &flux = equation.flux(x, time, u);
    const Array &diffusivity = equation.diffusivity(x, time, u);
    const Array &source = equation.source(x, time, u);
    for (int i = 0; i < layout.cells; ++i) {
      const double through =
          flux[i] + upper_ * (flux[i + 1] - flux[i]) -
          (u[i] + upper_ * (u[i + 1] - u[i])) * 0.5 * (v[i] + v[i + 1]) -
          0.5 * (diffusivity[i] + diffusivity[i + 1]) * (u[i + 1] - u[i]) / (x[i + 1] - x[i]);
      balance[i] += through;
      balance[i + 1] -= through;
    }
    for (int i = 0; i <= layout.cells; ++i)
      balance[i] -= source[i] * volume(line, i);
  }

  double volume(const Line &line, int i) const {
    return 0.5 * (line.x[std::min(i + 1, layout.cells)] - line.x[std::max(i - 1, 0)]);
  }

  double upper_;
};

} // namespace

std::unique_ptr<Scheme> make_adaptive_differences(const Scheme::Context &context) {
  return std::make_unique<AdaptiveDifferences>(context);
}

} // namespace kinemesh::internal
