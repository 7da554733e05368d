#include <kinemesh/scheme/mass_share_scheme.h>

#include <cmath>
#include <numeric>

namespace kinemesh::internal {
namespace {

/// The part of the initial mass at which a solution that is being absorbed counts as gone. The
/// cells shrink to nothing with it, so the very end cannot be reached.
constexpr double last_remnant = 1e-8;

} // namespace

MassShareScheme::MassShareScheme(const Context &context, int per_node, int bandwidth)
    : CoupledScheme(context, 1, per_node, bandwidth), front(front_shape(context.problem)),
      initial_masses(layout.cells) {}

void MassShareScheme::measure_scales(const Array &y, Array &scales) {
  std::fill(scales.begin(), scales.end(), theta(y, 0));
}

double MassShareScheme::mass(const Mesh &) {
  return theta(state(), 0) * std::accumulate(initial_masses.begin(), initial_masses.end(), 0.0);
}

// In the end diffusion no longer matters, and the sink takes what is left of the peak.
std::optional<double> MassShareScheme::extinction_time() const {
  if (theta(state(), 0) > last_remnant)
    return std::nullopt;
  const Array &u = solution().front().values;
  const int peak = static_cast<int>(std::max_element(u.begin(), u.end()) - u.begin());
  const double sink = -equation.source(state()[layout.at(peak)], time(), 0);
  if (!(sink > 0))
    return std::nullopt; // it decays for ever
  return time() + u[peak] / sink;
}

} // namespace kinemesh::internal
