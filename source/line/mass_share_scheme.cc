#include <kinemesh/line/mass_share_scheme.h>

#include <fmt/format.h>

namespace kinemesh::internal {
namespace {

/// The part of the initial mass at which a solution that is being absorbed counts as gone. The
/// cells shrink to nothing with it, so the very end cannot be reached.
constexpr double last_remnant = 1e-8;

/// A cell this much wider than both its neighbours spans a gap in the support.
constexpr double widest_gap = 50;

/// A sink like u^m empties in finite time only for m < 1.
constexpr double highest_power = 0.95;

/// No peak that a sink has worn down is higher than this, relative to the mean.
constexpr double highest_peak = 4;

} // namespace

MassShareScheme::MassShareScheme(const Context &context, int per_node, int bandwidth)
    : LineScheme(context, 1, per_node, bandwidth, sdirk2), front(front_shape(context.equation)),
      initial_masses(layout.cells) {}

void MassShareScheme::measure_scales(const Array &y, Array &scales) {
  std::ranges::fill(scales, theta(y, 0));
}

void MassShareScheme::finish(Array &y) {
  if (theta(y, 0) <= 0)
    throw NumericalError("the mass has run out, and the conservation method needs u > 0");
  for (int cell = 1; cell + 1 < layout.cells; ++cell)
    if (width(y, cell) > widest_gap * std::max(width(y, cell - 1), width(y, cell + 1)))
      throw NumericalError(fmt::format("u has all but vanished between x = {:.6g} and {:.6g}, and "
                                       "the conservation method needs u > 0 inside the domain",
                                       y[layout.at(cell)], y[layout.at(cell + 1)]));
}

Scheme::Support MassShareScheme::support(const std::string &family) {
  return {.family = family,
          .couplings = {Coupling::mass_shares},
          .has_degree = family == "fe",
          .bytes_per_cell = [](int, int) { return 560.0; }};
}

void MassShareScheme::report(Quantities &quantities) {
  const double mass =
      theta(state(), 0) * std::accumulate(initial_masses.begin(), initial_masses.end(), 0.0);
  quantities.set(reported::mass, mass, Fold::none);
  if (const std::optional<double> time = extinction_time(mass))
    quantities.set(reported::extinction_time, *time);
}

// In the end diffusion no longer matters, and the sink takes what is left of the peak.
std::optional<double> MassShareScheme::extinction_time(double mass) const {
  if (theta(state(), 0) > last_remnant)
    return std::nullopt;
  const Array &u = solution(Which::accepted).fields.front().values;
  const int peak = static_cast<int>(std::ranges::max_element(u) - u.begin());
  const double mean = mass / (state()[layout.at(layout.cells)] - state().front());
  const double left = std::min(u[peak], highest_peak * mean);
  const auto sink = [&](double value) {
    return -terms.source(state()[layout.at(peak)], time(), value);
  };
  const double power = std::log2(sink(left) / sink(left / 2));
  if (!(sink(left) > 0 && power < highest_power))
    return std::nullopt;
  return time() + left / ((1 - power) * sink(left));
}

} // namespace kinemesh::internal
