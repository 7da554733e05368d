// What can be learnt of a formula by halving its region again and again.

#include <kinemesh/formula/enclosure.h>

#include <boost/container/static_vector.hpp>

#include <cmath>
#include <queue>

namespace kinemesh::internal {
namespace {

/// A jump is placed to 1e-11 of the whole, which is about what rounding leaves of a cell.
constexpr int deepest_cut = 36;
/// A condition that the ranges can never decide must not take for ever.
constexpr int most_regions = 600;

Region centre_of(Region region) {
  for (Interval &axis : region.axes)
    axis = {axis.middle(), axis.middle()};
  return region;
}

/// Along the axes that have a width, in turn.
std::array<Region, 2> halves(const Region &region, int depth) {
  boost::container::static_vector<int, Region::value_axis + 1> wide;
  for (int k = 0; k < std::ssize(region.axes); ++k)
    if (region.axes[k].width() > 0)
      wide.push_back(k);
  const int axis = wide.empty() ? 0 : wide[depth % wide.size()];
  std::array parts = {region, region};
  parts[0].axes[axis].upper = parts[1].axes[axis].lower = region.axes[axis].middle();
  return parts;
}

/// Where a formula has no value, its range is the whole line.
double value_at(const Encloser &formula, const Region &point) {
  return formula(point).range.lower;
}

/// Hooke and Jeeves's compass search, from a point with that value.
double climb(const Encloser &formula, const Region &region, Region point, double value) {
  constexpr int most_moves = 60;
  constexpr double shortest_stride = 1e-5;
  double stride = 0.25;
  for (int move = 0; move < most_moves && stride > shortest_stride; ++move) {
    const double before = value;
    for (std::size_t k = 0; k < 2 * region.axes.size(); ++k) {
      const Interval &axis = region.axes[k / 2];
      const double from = point.axes[k / 2].lower;
      const double to =
          std::clamp(from + (k % 2 == 0 ? stride : -stride) * axis.width(), axis.lower, axis.upper);
      Region next = point;
      next.axes[k / 2] = {to, to};
      if (const double found = to == from ? value : value_at(formula, next); found > value) {
        value = found;
        point = next;
      }
    }
    stride /= value > before ? 1 : 2;
  }
  return value;
}

} // namespace

// A steep part is cut where it is halved, so its panels are graded. Around a jump or a kink, one
// cut is enough.
bool Cuts::divide(FunctionRef<Enclosure(Interval)> enclose, Interval part, int depth) {
  const Enclosure found = enclose(part);
  if (!found.is_rough())
    return false;
  const double middle = part.middle();
  const bool is_last = depth == deepest_cut || --tests_left < 0;
  const bool is_lower_steep = !is_last && divide(enclose, {part.lower, middle}, depth + 1);
  if (is_last || found.is_steep())
    places.push_back(middle);
  const bool is_upper_steep = !is_last && divide(enclose, {middle, part.upper}, depth + 1);
  if (is_last || (found.is_steep() && !is_lower_steep && !is_upper_steep))
    trace.include(middle);
  return found.is_steep();
}

// Moore and Skelboe's branch and bound, which goes on with the part that promises most.
double largest_value(const Encloser &formula, const Region &region, double floor) {
  constexpr int most_parts = 100;
  struct Part {
    bool operator<(const Part &other) const {
      return std::pair(promise, depth) < std::pair(other.promise, other.depth);
    }
    double promise;
    int depth;
    Region region;
  };
  std::priority_queue<Part> parts;
  parts.push({formula(region).range.upper, 0, region});
  Region best = centre_of(region);
  double largest = value_at(formula, best);
  for (int k = 0; parts.top().promise > std::max(floor, largest); ++k) {
    if (k == most_parts)
      return std::max(floor, climb(formula, region, best, largest));
    const Part part = parts.top();
    parts.pop();
    for (const Region &half : halves(part.region, part.depth)) {
      parts.push({formula(half).range.upper, part.depth + 1, half});
      if (const double value = value_at(formula, centre_of(half)); value > largest) {
        largest = value;
        best = centre_of(half);
      }
    }
  }
  return std::max(floor, largest);
}

// Where terms cancel, the range never shrinks to the truth. So a small part on which the formula is
// smooth is judged by its centre.
bool is_nowhere_positive(const Encloser &formula, const Region &region) {
  constexpr int least_depth = 7;
  constexpr int greatest_depth = 60;
  constexpr double rounding = 1e-12;
  boost::container::static_vector<std::pair<Region, int>, greatest_depth + 1> parts = {{region, 0}};
  for (int tests = 0; !parts.empty(); ++tests) {
    const auto [part, depth] = parts.back();
    parts.pop_back();
    const Enclosure found = formula(part);
    if (found.range.upper <= 0)
      continue;
    const double noise = std::isfinite(found.range.width()) ? rounding * found.range.width() : 0;
    if (tests > most_regions || value_at(formula, centre_of(part)) > noise)
      return false;
    if (depth < (found.is_rough() ? greatest_depth : least_depth))
      for (const Region &half : halves(part, depth))
        parts.emplace_back(half, depth + 1);
  }
  return true;
}

} // namespace kinemesh::internal
