// The scheme (24)-(27) of Mazhukin, Bobeth and Semmler. With the cell widths d_i = x_(i+1) - x_i,
//
//     d/dt [u_i (d_(i-1) + d_i) / 2] = H_(i-1) - H_i + S_i (d_(i-1) + d_i) / 2,
//     H_i = <F> - <u> <v> - <D> (u_(i+1) - u_i) / d_i,
//
// where v = -Q is the node velocity and <> the mean of a cell's two ends. The paper leaves these
// means open. This choice keeps u exactly constant at nodes that follow Burgers' characteristics,
// and lets no mass leak through a long cell at a wall. Forward and backward differences take F and
// u from one end.

#include "../options.h"

#include <kinemesh/line/adaptive_scheme.h>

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
      : AdaptiveScheme(context, 1), upper_(context.settings[differences_key]),
        through_(layout.cells + 2), supply_(layout.cells + 1) {
    require_nodes(context.settings);
  }

private:
  void masses(const Line &line, double *result) override { weigh(line.x, line.u, result); }

  void add_terms(double time, const Line &line, const Array &, Array &balance) override {
    double *const through = through_.data() + 1;
    simd_for(0, layout.cells,
             [through, upper = upper_, x = line.x.data(), v = line.v.data(), u = line.u.data(),
              flux = terms.flux(line.x, time, line.u).data(),
              diffusivity = terms.diffusivity(line.x, time, line.u).data()](Offset i) {
               through[i] = flux[i] + upper * (flux[i + 1] - flux[i]) -
                            (u[i] + upper * (u[i + 1] - u[i])) * 0.5 * (v[i] + v[i + 1]) -
                            0.5 * (diffusivity[i] + diffusivity[i + 1]) * (u[i + 1] - u[i]) /
                                (x[i + 1] - x[i]);
             });
    weigh(line.x, terms.source(line.x, time, line.u), supply_.data());
    simd_for(0, layout.cells + 1,
             [through, supply = supply_.data(), balance = balance.data()](Offset i) {
               balance[i] += through[i] - through[i - 1] - supply[i];
             });
  }

  /// Multiplies the values by their nodes' volumes.
  void weigh(const Array &x, const Array &values, double *result) const {
    const int last = layout.cells;
    simd_for(1, last, [result, x = x.data(), values = values.data()](Offset i) {
      result[i] = values[i] * 0.5 * (x[i + 1] - x[i - 1]);
    });
    result[0] = values[0] * 0.5 * (x[1] - x[0]);
    result[last] = values[last] * 0.5 * (x[last] - x[last - 1]);
  }

  double upper_;
  Array through_; ///< H, between two zeros
  Array supply_;
};

const Registration<Scheme, AdaptiveDifferences>
    registration("fd-adaptive",
                 "central differences in 1D, solved together with the nodes, as in Mazhukin et al.",
                 AdaptiveScheme::support("fd"));

} // namespace

} // namespace kinemesh::internal
