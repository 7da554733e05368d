#include "fields.h"

#include "projection.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

namespace kinemesh::internal {
namespace {

/// The mean of the elements' own values at each point.
void element_vorticity(const Mesh &mesh, const Field &u, const Field &v, Field &omega) {
  fill(omega.values, 0);
  Array counts = omega.values;
  const int degree = u.degree;
  const Range in_cell = Block(2, {degree, degree}).node_range();
  for_each_index(mesh.block.cell_range(), [&](const Index &cell) {
    for_each_index(in_cell, [&](const Index &k) {
      const CellPoint point{cell, {1.0 * k[0] / degree, 1.0 * k[1] / degree}};
      const Frame<2> frame = cell_frame<2>(view<2>(mesh.x), mesh.block.strides(),
                                           mesh.block.offset(cell), in_plane(point.local));
      const Offset i = u.support.offset({degree * cell[0] + k[0], degree * cell[1] + k[1]});
      omega.values[i] += frame.gradient(in_plane(v.slopes(point)))[0] -
                         frame.gradient(in_plane(u.slopes(point)))[1];
      ++counts[i];
    });
  });
  std::ranges::transform(omega.values, counts, omega.values.begin(), std::divides());
  share_overlap(omega.support, omega.values);
}

void node_vorticity(const Mesh &support, const Field &u, const Field &v, Field &omega) {
  VectorArray gradient = support.x;
  node_gradient(support, v.values, gradient);
  omega.values = gradient[0];
  node_gradient(support, u.values, gradient);
  std::ranges::transform(omega.values, gradient[1], omega.values.begin(), std::minus());
  share_overlap(omega.support, omega.values);
}

/// psi along the lines of support points of one direction, from zero at their first points. Between
/// two points the flow across the line is integrated as the polynomial of their element, or without
/// elements as the cubic through the nearest four.
Array integrate_lines(const Mesh &support, const Field &u, const Field &v, int d) {
  const Block &block = support.block;
  const Offset s = block.stride(d);
  const int order = u.degree == 1 ? 3 : u.degree;
  struct Weights {
    double weight;
    std::array<double, max_degree + 1> values;
    std::array<double, max_degree + 1> slopes;
  };
  std::vector<std::vector<Weights>> rules(order);
  for (int k = 0; k < order; ++k)
    for (const auto &[position, weight] : gauss_rule(3))
      rules[k].push_back({weight / order, lagrange_weights(order, (k + position) / order),
                          lagrange_slopes(order, (k + position) / order)});

  Array psi = block.make_array();
  const auto x = view<2>(support.x);
  for_each_index(block.node_range().with(d, 0, block.cells()[d]), [&](const Index &node) {
    const Offset i = block.offset(node);
    const int k = u.degree == 1 ? node[d] - std::clamp(node[d] - 1, 0, block.cells()[d] - order)
                                : node[d] % order;
    psi[i + s] = psi[i];
    for (const auto &[weight, values, slopes] : rules[k]) {
      Vec<2> velocity;
      Vec<2> tangent;
      for (int m = 0; m <= order; ++m) {
        const Offset j = i + (m - k) * s;
        velocity = velocity + values[m] * Vec<2>{{u.values[j], v.values[j]}};
        tangent = tangent + slopes[m] * (x[j] - x[i]);
      }
      psi[i + s] += weight * cross(velocity, tangent);
    }
  });
  return psi;
}

/// The nodes of a block that are no images beyond a seam.
Range within_grid(const Block &block) {
  return block.whole().node_range().seen_from(block.first()).within(block.node_range());
}

/// Adds what the ranks before this one have integrated, and returns each whole line's integral.
Array join_lines(const Block &block, int d, Array &lines) {
  const int across = 1 - d;
  const Range shown = block.shown(block.node_range());
  const Range owned = block.owned(shown);
  const int place = block.partition().place(block.rank())[d];
  const Offset count = block.whole_cells()[across] + 1;
  const auto at = [&](Index node, int position) {
    node[d] = std::min(position, block.cells()[d]);
    return lines[block.offset(node)];
  };
  Array pieces(block.partition().parts[d] * count);
  for_each_index(shown.with(d, 0, 1), [&](const Index &node) {
    pieces[place * count + block.whole_index(node)[across]] =
        at(node, owned.end[d]) - at(node, owned.begin[d]);
  });
  ranks::sum(pieces);

  Array totals(count);
  Array before(count);
  for (Offset k = 0; k < std::ssize(pieces); ++k) {
    totals[k % count] += pieces[k];
    before[k % count] += k / count < place ? pieces[k] : 0;
  }
  Array joined = lines;
  for_each_index(within_grid(block), [&](const Index &node) {
    joined[block.offset(node)] +=
        before[block.whole_index(node)[across]] - at(node, owned.begin[d]);
  });
  lines.swap(joined);
  return totals;
}

// The discrete flow is not quite free of divergence along every path. So psi is integrated from
// each of the four walls, and the nearer a wall, the more its value counts. That keeps the weak
// eddies in corners clear of errors from the strong flow far away.
void stream_function(const Mesh &support, const Field &u, const Field &v, Field &psi) {
  const Block &block = support.block;
  std::array lines = {integrate_lines(support, u, v, 0), integrate_lines(support, u, v, 1)};
  const std::array totals = {join_lines(block, 0, lines[0]), join_lines(block, 1, lines[1])};
  const auto foot = [&](const Wall &wall) {
    return wall.side == Side::lower ? 0 : block.whole_cells()[wall.direction];
  };
  std::vector<Array> starts; // for each wall: what makes the lines that end there agree with it
  for (const Wall &wall : walls(2)) {
    const int d = wall.direction;
    Selection nodes = every(block, 1);
    nodes[d] = {foot(wall)};
    Array &start = starts.emplace_back(gather(block, lines[1 - d], nodes));
    for (std::size_t j = 0; j < start.size() && wall.side == Side::upper; ++j)
      start[j] += totals[d].front() - totals[d][j];
  }
  for_each_index(within_grid(block), [&](const Index &node) {
    const Index whole = block.whole_index(node);
    double total = 0;
    double weights = 0;
    for (const Wall &wall : walls(2)) {
      const int d = wall.direction;
      const double weight = std::pow(std::abs(whole[d] - foot(wall)) + 1e-6, -2);
      total += weight * (starts[wall.number()][whole[1 - d]] + lines[d][block.offset(node)]);
      weights += weight;
    }
    psi.values[block.offset(node)] = total / weights;
  });
  if (block.chart().is_periodic())
    share_overlap(block, psi.values, {totals[0].front(), totals[1].front()});
}

} // namespace

void show_flow(const FlowLayout &layout, const Mesh &mesh, const Array &y,
               std::vector<Field> &fields) {
  for (const int c : {u_field, v_field})
    std::copy_n(&y[layout.first(c)], layout.velocity.size(), fields[c].values.begin());
  Field pressure("p", layout.pressure_degree, layout.pressure);
  std::copy_n(&y[layout.first(2)], layout.pressure.size(), pressure.values.begin());
  resample(pressure, layout.velocity, fields[pressure_field].values.data());

  Mesh support(layout.velocity);
  place_support_points(mesh, support);
  stream_function(support, fields[u_field], fields[v_field], fields[stream_field]);
  if (layout.velocity_degree == 1)
    node_vorticity(support, fields[u_field], fields[v_field], fields[vorticity_field]);
  else
    element_vorticity(mesh, fields[u_field], fields[v_field], fields[vorticity_field]);
}

} // namespace kinemesh::internal
