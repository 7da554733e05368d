#include <kinemesh/formula/formula.h>
#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/study/vortex.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// The search for the biquadratic's extremum halves its steps this often.
constexpr int refinements = 20;

/// Relative to the range of psi: a bump in a flow that passes through is no vortex.
constexpr double least_strength = 1e-3;

Range around(const Index &node) {
  return {{node[0] - 1, node[1] - 1, 0}, {node[0] + 2, node[1] + 2, 1}};
}

/// `sign` is 1 for a maximum and -1 for a minimum.
std::optional<Vortex> climb(const Snapshot &flow, Index node, double sign) {
  const Field &psi = flow.fields[stream_field];
  const Block &lattice = psi.lattice;
  const auto height = [&](const Index &i) { return sign * psi.values[lattice.offset(i)]; };
  for (Index from = {-1}; from != node;) {
    from = node;
    if (node[0] % lattice.cells()[0] == 0 || node[1] % lattice.cells()[1] == 0)
      return std::nullopt;
    for_each_index(around(from),
                   [&](const Index &i) { node = height(i) > height(node) ? i : node; });
  }

  Field patch("", 2, Block(2, Index{2, 2}, 0));
  const auto take = [&](const Array &values) {
    patch.values.clear();
    for (const Offset i : lattice.offsets(around(node)))
      patch.values.push_back(values[i]);
  };
  take(psi.values);
  CellPoint top{{}, {0.5, 0.5}};
  for (int k = 0; k < 2 * refinements; ++k) {
    const CellPoint from = top;
    const double step = std::ldexp(0.125, -k / 2);
    for_each_index(around({}), [&](const Index &i) {
      const CellPoint trial{{}, {from.local[0] + step * i[0], from.local[1] + step * i[1]}};
      top = sign * patch.value(trial) > sign * patch.value(top) ? trial : top;
    });
  }

  Mesh places(lattice);
  place_lattice(flow.mesh, places);
  const auto at_top = [&](const Array &values) {
    take(values);
    return patch.value(top);
  };
  return Vortex{{at_top(places.x[0]), at_top(places.x[1])},
                at_top(psi.values),
                at_top(flow.fields[vorticity_field].values)};
}

} // namespace

std::optional<Vortex> vortex_near(const Snapshot &flow, const Point &start) {
  const std::optional<CellPoint> found = Locator(flow.mesh).find(start);
  if (!found)
    return std::nullopt;
  const Field &omega = flow.fields[vorticity_field];
  Index node{};
  for (const int d : {0, 1})
    node[d] =
        std::clamp(static_cast<int>(std::lround(omega.degree * (found->cell[d] + found->local[d]))),
                   1, omega.lattice.cells()[d] - 1);
  return climb(flow, node, std::copysign(1.0, omega.value(*found)));
}

std::optional<Vortex> main_vortex(const Snapshot &flow) {
  const Field &psi = flow.fields[stream_field];
  const Block &lattice = psi.lattice;
  const Range nodes = lattice.node_range();
  std::optional<Vortex> strongest;
  double strength = least_strength * (maximum(lattice, nodes, entries(psi.values)) -
                                      minimum(lattice, nodes, entries(psi.values)));
  for (const double sign : {-1, 1}) {
    const auto height = [sign, v = psi.values.data()](Offset i) { return sign * v[i]; };
    const Offset top = position_of_maximum(lattice, nodes, height);
    double excess = std::numeric_limits<double>::infinity();
    for (const Wall &wall : walls(2))
      excess = std::min(excess, height(top) - maximum(lattice, lattice.wall_range(wall), height));
    if (excess > strength) {
      strength = excess;
      strongest = climb(flow, lattice.index(top), sign);
    }
  }
  return strongest;
}

} // namespace kinemesh::internal
