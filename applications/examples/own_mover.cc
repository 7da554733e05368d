// A new mover for one dimension, de Boor's equidistribution of arclength, against the fixed mesh.

#include <kinemesh/kinemesh.h>

#include <algorithm>
#include <cmath>
#include <iostream>

namespace {

/// The nodes cover 63% of the way to their aims in this time.
constexpr double relaxation_time = 0.002;

void equidistribute(const kinemesh::Grid &grid, double /*time*/, double step,
                    std::span<kinemesh::Point> positions) {
  const int cells = grid.cells[0];
  const auto x = [&](int node) { return grid.positions[node][0]; };

  // The length of the graph of u per unit of x, smoothed so that neighbouring cells stay alike.
  std::vector<double> density(cells);
  for (int i = 0; i < cells; ++i)
    density[i] = std::hypot(1, (grid.values[i + 1] - grid.values[i]) / (x(i + 1) - x(i)));
  for (int i = 1; i < cells; ++i)
    density[i] = std::max(density[i], 0.7 * density[i - 1]);
  for (int i = cells - 2; i >= 0; --i)
    density[i] = std::max(density[i], 0.7 * density[i + 1]);

  std::vector<double> length(cells + 1);
  for (int i = 0; i < cells; ++i)
    length[i + 1] = length[i] + density[i] * (x(i + 1) - x(i));

  const double share = step > 0 ? 1 - std::exp(-step / relaxation_time) : 0.2;
  for (int node = 1, cell = 0; node < cells; ++node) {
    const double wanted = length[cells] * node / cells;
    while (length[cell + 1] < wanted)
      ++cell;
    positions[node][0] =
        std::lerp(x(node), x(cell) + (wanted - length[cell]) / density[cell], share);
  }
}

} // namespace

int main() try {
  const kinemesh::Session session;
  kinemesh::add_mover("de-boor", "equal lengths of the graph of u in all cells", equidistribute);

  const kinemesh::Results results =
      session.compare(kinemesh::Case::read("burgers-wave").redefine("nu", "2e-3"),
                      {.schemes = {"fd"}, .movers = {"fixed", "de-boor"}});
  std::cout << results.table;
  return results.runs[1].errors.value().l2 < results.runs[0].errors.value().l2 / 5 ? 0 : 1;
} catch (const std::exception &error) {
  std::cerr << error.what() << '\n';
  return 2;
}
