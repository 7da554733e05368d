#include <kinemesh/equation/contents.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/limiter.h>
#include <kinemesh/settings/readers.h>

namespace kinemesh::internal {

const Key<bool> limiting_key(
    "Scheme/Limiting", "auto", readers::choice<bool>({{"auto", true}, {"off", false}}),
    "auto keeps u within the bounds that the equation sets, and shocks at the entropy solution, "
    "for fd with weno5 or van-albada and for fe of degree 1. off leaves the schemes as they are.",
    "off");

namespace {

/// Relative to the range: an excess below this is not worth a search for room nearby.
constexpr double trifle = 1e-5;

/// A giver's neighbours' neighbours must lie in the overlap.
constexpr std::array reaches = {1, Partition::overlap / 2};

double clamped(double value, const Interval &bounds) {
  return lesser(greater(value, bounds.lower), bounds.upper);
}

} // namespace

bool is_limited(const Scheme::Context &context) {
  return context.settings[limiting_key] && context.equation.has_comparison_principle &&
         context.bounds != nullptr;
}

void clip(const Interval &bounds, Array &u) {
  for_all(u, [bounds, u = u.data()](Offset i) { u[i] = clamped(u[i], bounds); });
}

void Limiter::apply(const Interval &bounds, FunctionRef<void(Array &)> find_masses, Array &u) {
  masses_.resize(u.size());
  gains_.resize(u.size());
  find_masses(masses_);
  for (const Offset i : fixed_)
    masses_[i] = 0;
  share_overlap(block_, masses_);
  for (const int reach : reaches) {
    const auto excess = [bounds, u = u.data()](Offset i) {
      return std::abs(u[i] - clamped(u[i], bounds));
    };
    if (maximum(block_, block_.node_range(), excess) <= trifle * bounds.width())
      break;
    pass_on(bounds, reach, u);
  }
  spread(bounds, u);
}

// Each node's enthalpy is counted from 0 at the lower bound to 1 at the upper one.
void Limiter::apply(const Interval &bounds, const Contents &contents, Array &u) {
  if (bounds.width() == 0)
    return clip(bounds, u);
  const auto enthalpy_at = [&](const Array &values) {
    Enthalpy::Values found;
    contents.integrate(values, found);
    return std::move(found.enthalpy);
  };
  const Array least = enthalpy_at(Array(u.size(), bounds.lower));
  Array spans = enthalpy_at(Array(u.size(), bounds.upper));
  add(spans, -1, least);
  Array shares = enthalpy_at(u);
  for (std::size_t i = 0; i < u.size(); ++i)
    shares[i] = spans[i] > 0 ? (shares[i] - least[i]) / spans[i] : 0;
  share_overlap(block_, shares);
  apply(
      {0, 1}, [&](Array &masses) { masses = spans; }, shares);
  for (std::size_t i = 0; i < u.size(); ++i)
    shares[i] = least[i] + shares[i] * spans[i];
  contents.invert(shares, u);
  clip(bounds, u);
  share_overlap(block_, u);
}

// All nodes give at once, so the result does not depend on their order or on the ranks.
void Limiter::pass_on(const Interval &bounds, int reach, Array &u) {
  const Range nodes = block_.node_range();
  const double least = trifle * bounds.width();
  const auto give = [&](const Index &node, Offset i, double excess) {
    Range near = nodes;
    for (int d = 0; d < block_.dimension(); ++d)
      near =
          near.with(d, std::max(node[d] - reach, 0), std::min(node[d] + reach + 1, nodes.end[d]));
    const auto for_each_room = [&, sense = std::copysign(1.0, excess),
                                bound =
                                    excess > 0 ? bounds.upper : bounds.lower](const auto &visit) {
      for_each_index(near, [&](const Index &other) {
        const Offset k = block_.offset(other);
        visit(k, masses_[k] > 0 ? greater(0, sense * (bound - u[k])) : 0);
      });
    };
    double total = 0;
    for_each_room([&](Offset k, double room) { total += masses_[k] * room; });
    const double share = masses_[i] * excess / std::max(total, masses_[i] * std::abs(excess));
    for_each_room([&](Offset k, double room) { gains_[k] += share * room; });
    gains_[i] -= share * total / masses_[i];
  };
  for_each_index(nodes.with(0, 0, 1), [&](Index node) {
    for (Offset i = block_.offset(node); node[0] < nodes.end[0]; ++node[0], ++i)
      if ((u[i] > bounds.upper + least || u[i] < bounds.lower - least) && masses_[i] > 0)
        give(node, i, u[i] - clamped(u[i], bounds));
  });
  for_all(u, [u = u.data(), gains = gains_.data()](Offset i) {
    u[i] += gains[i];
    gains[i] = 0;
  });
  share_overlap(block_, u);
}

// The weight vanishes at both bounds, so a state at rest there stays so. If there is no room at
// all, a reaction has overshot, and no mass was to be kept.
void Limiter::spread(const Interval &bounds, Array &u) const {
  const Range nodes = block_.node_range();
  const double *const masses = masses_.data();
  double *const v = u.data();
  const double excess =
      sum(block_, nodes, [=](Offset i) { return masses[i] * (v[i] - clamped(v[i], bounds)); });
  const auto weight = [=, unit = bounds.width() > 0 ? 1 / bounds.width() : 0](Offset i) {
    const double value = clamped(v[i], bounds);
    return masses[i] > 0 ? unit * (value - bounds.lower) * (bounds.upper - value) : 0;
  };
  const double total = sum(block_, nodes, [=](Offset i) { return masses[i] * weight(i); });
  const double share = total > 0 ? std::clamp(excess / total, -1.0, 1.0) : 0;
  for_each(block_, nodes,
           [=](Offset i) { v[i] = clamped(clamped(v[i], bounds) + share * weight(i), bounds); });
}

} // namespace kinemesh::internal
