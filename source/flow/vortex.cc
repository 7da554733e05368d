#include "vortex.h"

#include <kinemesh/flow/equation.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// The search for the biquadratic's extremum halves its steps this often.
constexpr int refinements = 20;

/// Relative to the range of psi: a bump in a flow that passes through is no vortex.
constexpr double least_strength = 1e-3;

/// The node that some rank names, in the whole grid.
std::optional<Index> from_any_rank(const Block &support, const std::optional<Index> &own) {
  const Block whole = support.whole();
  const double number =
      ranks::maximum(own ? static_cast<double>(whole.offset(support.whole_index(*own))) : -1);
  return number < 0 ? std::nullopt : std::optional(whole.index(static_cast<Offset>(number)));
}

/// From a support point of the whole grid. `sign` is 1 for a maximum and -1 for a minimum.
std::optional<Vortex> climb(const Solution &flow, Index node, double sign) {
  const Field &psi = flow.fields[stream_field];
  const Block &support = psi.support;
  Field patch("", 2, Block(2, Index{2, 2}, 0));
  const auto take = [&](const Array &values) {
    patch.values =
        gather(support, values,
               {{{node[0] - 1, node[0], node[0] + 1}, {node[1] - 1, node[1], node[1] + 1}, {0}}});
  };
  const Index middle = {1, 1};
  for (Index best = {}; best != middle;) {
    if (node[0] % support.whole_cells()[0] == 0 || node[1] % support.whole_cells()[1] == 0)
      return std::nullopt;
    take(psi.values);
    const auto height = [&](const Index &i) {
      return sign * patch.values[patch.support.offset(i)];
    };
    best = middle;
    for_each_index(patch.support.node_range(),
                   [&](const Index &i) { best = height(i) > height(best) ? i : best; });
    node = {node[0] + best[0] - 1, node[1] + best[1] - 1};
  }

  CellPoint top{{}, {0.5, 0.5}};
  for (int k = 0; k < 2 * refinements; ++k) {
    const CellPoint from = top;
    const double step = std::ldexp(0.125, -k / 2);
    for_each_index({{-1, -1, 0}, {2, 2, 1}}, [&](const Index &i) {
      const CellPoint trial{{}, {from.local[0] + step * i[0], from.local[1] + step * i[1]}};
      top = sign * patch.value(trial) > sign * patch.value(top) ? trial : top;
    });
  }

  Mesh places(support);
  place_support_points(flow.mesh, places);
  const auto at_top = [&](const Array &values) {
    take(values);
    return patch.value(top);
  };
  return Vortex{{at_top(places.x[0]), at_top(places.x[1])},
                at_top(psi.values),
                at_top(flow.fields[vorticity_field].values)};
}

} // namespace

std::optional<Vortex> vortex_near(const Solution &flow, const Point &start) {
  const std::optional<CellPoint> found = Locator(flow.mesh).find(start);
  const Field &omega = flow.fields[vorticity_field];
  std::optional<Index> own;
  if (found) {
    own.emplace();
    for (const int d : {0, 1})
      (*own)[d] = std::clamp(
          static_cast<int>(std::lround(omega.degree * (found->cell[d] + found->local[d]))), 1,
          omega.support.cells()[d] - 1);
  }
  const std::optional<Index> node = from_any_rank(omega.support, own);
  if (!node)
    return std::nullopt;
  return climb(flow, *node, ranks::maximum(found ? std::copysign(1.0, omega.value(*found)) : -1));
}

std::optional<Vortex> main_vortex(const Solution &flow) {
  const Field &psi = flow.fields[stream_field];
  const Block &support = psi.support;
  const Range nodes = support.node_range();
  std::optional<Vortex> strongest;
  double strength = least_strength * (maximum(support, nodes, entries(psi.values)) -
                                      minimum(support, nodes, entries(psi.values)));
  for (const double sign : {-1, 1}) {
    const auto height = [sign, v = psi.values.data()](Offset i) { return sign * v[i]; };
    const Offset top = position_of_maximum(support, nodes, height);
    const double highest = ranks::maximum(height(top));
    double excess = std::numeric_limits<double>::infinity();
    for (const Wall &wall : walls(2))
      excess = std::min(excess, highest - maximum(support, support.boundary_range(wall), height));
    if (excess > strength) {
      strength = excess;
      strongest =
          climb(flow,
                from_any_rank(support, height(top) == highest ? std::optional(support.index(top))
                                                              : std::nullopt)
                    .value(),
                sign);
    }
  }
  return strongest;
}

} // namespace kinemesh::internal
