#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/topology.h>
#include <kinemesh/time/error_estimator.h>
#include <kinemesh/time/step_control.h>
namespace kinemesh::internal {
namespace {

/// For linear elements, a wave then crosses about half a cell a step, and after two wavelengths its
/// errors in time and space are alike. Each further degree has a smaller interpolation constant.
constexpr double linear_share = 0.125;
constexpr double share_per_degree = 0.15;

/// For the degrees 2 to 4: the part of the fourth difference that counts as error. With these, the
/// errors in time and space are alike after a few wavelengths.
constexpr std::array<double, 3> share_of_difference = {0.2, 0.3, 0.15};

/// Relative to max |u|: an error below this may be rounding or solver error.
constexpr double relative_noise = 1e-12;

/// With this, a solution that changes only in time gets as many steps a radian as there are cells.
constexpr double uniform_allowance = 4;

/// A solution that has decayed to this part of its widest range no longer tightens the tolerance.
constexpr double remembered_range = 0.1;

} // namespace

ErrorEstimator::ErrorEstimator(const Settings &settings, const Block &support, int degree,
                               std::vector<Offset> fixed, int components)
    : support_(support), degree_(degree), components_(components),
      theta_(settings[tolerance_key] * linear_share * std::pow(share_per_degree, degree_ - 1)),
      relative_spacing_(static_cast<double>(degree_) / support.most_whole_cells()),
      fixed_(std::move(fixed)) {}

void ErrorEstimator::change_mesh(const Block &support, std::vector<Offset> fixed, int cells) {
  support_ = support;
  fixed_ = std::move(fixed);
  relative_spacing_ = 1.0 / cells;
}

template <typename Kernel>
double ErrorEstimator::mean_square(const Range &range, const Kernel &kernel) const {
  double total = 0;
  for (int c = 0; c < components_; ++c)
    total += mean(support_, range, [kernel, first = c * support_.size()](Offset i) {
      const double value = kernel(first + i);
      return value * value;
    });
  return total / components_;
}

// Differences step from cell to cell, since the mapping has kinks between them.
std::array<double, 2> ErrorEstimator::differences(const Array &u) const {
  double first = 0;
  double second = 0;
  if (const Topology *const topology = support_.topology()) {
    double count = 0;
    for (const auto &[before, node, after] : topology->lines)
      if (node < topology->owned_nodes) {
        first += 0.5 * (std::pow(u[node] - u[before], 2) + std::pow(u[after] - u[node], 2));
        second += std::pow(u[before] - 2 * u[node] + u[after], 2);
        ++count;
      }
    const double per_direction = std::max(1.0, ranks::sum(count) / support_.dimension());
    return {ranks::sum(first) / per_direction, ranks::sum(second) / per_direction};
  }
  for (int d = 0; d < support_.dimension(); ++d) {
    const Range range = support_.node_range().with(d, degree_, support_.cells()[d] + 1 - degree_);
    const auto behind = [s = degree_ * support_.stride(d), u = u.data()](Offset i) {
      return u[i] - u[i - s];
    };
    first += mean_square(range, behind);
    second += mean_square(range, [behind, s = degree_ * support_.stride(d)](Offset i) {
      return behind(i + s) - behind(i);
    });
  }
  return {first, second};
}

// Higher differences would measure the roughness of the mesh, which does not harm the elements. So
// each further order is a factor second / first difference, as for a sine wave.
double ErrorEstimator::spatial_variation(const Array &u, double order) const {
  const auto [first, second] = differences(u);
  const double wave_number = second < first ? std::sqrt(second / first) : 1;
  return std::sqrt(second) * std::pow(wave_number, order - 2);
}

LocalError ErrorEstimator::estimate(const Array &before, Array &inner, double fraction,
                                    const Array &after) {
  KINEMESH_ASSERT(before.size() == after.size() && inner.size() == after.size());

  // The stage is an implicit Euler step, so the numerator is (1/2 - fraction) dt^2 u_tt. An
  // explicit Euler step with fraction 1 gives the same estimate but for its sign.
  for_all(inner, [fraction, a = before.data(), b = after.data(), m = inner.data()](Offset i) {
    m[i] = ((b[i] - a[i]) - (m[i] - a[i]) / fraction) / (1 - 2 * fraction);
  });
  return {ratio_of(inner, 2, degree_ + 1, before, after)};
}

LocalError ErrorEstimator::estimate(const Tableau &method, RungeKutta &stepper, const Array &before,
                                    const Array &after) {
  if (!method.has_first_stage())
    return estimate(before, stepper.first_stage(), method.fraction(0), after);
  Array &error = stepper.embedded_error(method, before, after);
  for_all(error, [factor = share_of_difference.at(degree_ - 2), e = error.data()](Offset i) {
    e[i] *= factor;
  });
  return {ratio_of(error, 4, 4.0 * (degree_ + 1) / method.order, before, after), 4};
}

double ErrorEstimator::ratio_of(Array &local_error, int in_time, double in_space,
                                const Array &before, const Array &after) {
  const Range nodes = support_.topology() == nullptr
                          ? support_.node_range()
                          : Range{{}, {support_.topology()->owned_nodes, 1, 1}};
  const auto rms = [&](const auto &value) { return std::sqrt(mean_square(nodes, value)); };
  const auto change = [a = before.data(), b = after.data()](Offset i) { return b[i] - a[i]; };
  for (const Offset i : fixed_)
    local_error[i] = 0;
  const double error = rms(entries(local_error));

  double highest = -std::numeric_limits<double>::infinity();
  double lowest = -highest;
  for (int c = 0; c < components_; ++c) {
    const auto component = [u = &after[c * support_.size()]](Offset i) { return u[i]; };
    highest = std::max(maximum(support_, nodes, component), highest);
    lowest = std::min(minimum(support_, nodes, component), lowest);
  }
  const double noise = relative_noise * std::max(highest, -lowest);
  const double moved = rms(change);
  const double range = std::max(highest - lowest, moved);

  // The second and third terms serve solutions that the mesh holds exactly, such as uniform ones.

  const auto allowed = [&] {
    return noise +
           theta_ * (spatial_variation(after, in_space) +
                     uniform_allowance * moved *
                         std::pow(relative_spacing_, in_space - in_space / in_time) +
                     remembered_range * widest_range_ * std::pow(relative_spacing_, in_space));
  };
  // A solution that starts from rest has no scale but the one that its first attempt shows.
  if (widest_range_ <= noise)
    widest_range_ = range;
  const double ratio = error > 0 ? error / allowed() : 0;
  if (ratio <= 1)
    widest_range_ = std::max(widest_range_, range);
  return ratio;
}

} // namespace kinemesh::internal
