#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/system/cell_rule.h>

namespace kinemesh::internal {
namespace {

/// Gauss's two points on [0, 1], or the middles of its halves.
double near_end(int end, Weighting weighting) {
  return 0.5 + (end - 0.5) * (weighting == Weighting::boxes ? 0.5 : std::numbers::inv_sqrt3);
}

Point near_corner(int dimension, int corner, Weighting weighting) {
  Point local{};
  for (int d = 0; d < dimension; ++d)
    local[d] = near_end(corner >> d & 1, weighting);
  return local;
}

/// A box has all of the points that lie in it.
RulePoint shared_point(int dimension, Weighting weighting, int corner, const Point &local,
                       double weight) {
  RulePoint point(dimension, local, weight);
  if (weighting == Weighting::boxes) {
    point.shapes = {};
    point.shapes[corner] = 1;
  }
  return point;
}

RulePoint edge_middle(int dimension, int corner, int direction) {
  const Index end = corner_index(corner);
  Point local = {1.0 * end[0], 1.0 * end[1], 1.0 * end[2]};
  local[direction] = 0.5;
  RulePoint point(dimension, local, 2.0 / (1 << dimension));
  point.centre = near_corner(dimension, corner, Weighting::boxes);
  point.centre[direction] = 0.5;
  point.tests = {};
  point.tests[direction][corner] = -point.weight;
  point.tests[direction][corner | 1 << direction] = point.weight;
  return point;
}

} // namespace

RulePoint::RulePoint(int dimension, const Point &local, double weight)
    : local(local), centre(local), weight(weight) {
  for (int corner = 0; corner < 1 << dimension; ++corner) {
    const auto product = [&](int derivative) {
      double value = 1;
      for (int d = 0; d < dimension; ++d) {
        const double sense = 2 * (corner >> d & 1) - 1;
        value *= d == derivative ? sense : 0.5 + sense * (local[d] - 0.5);
      }
      return value;
    };
    shapes[corner] = product(-1);
    for (int a = 0; a < dimension; ++a)
      tests[a][corner] = weight * (slopes[a][corner] = product(a));
  }
}

std::vector<RulePoint> flux_rule(int dimension, Weighting weighting) {
  std::vector<RulePoint> rule;
  for (int corner = 0; corner < 1 << dimension; ++corner) {
    if (weighting == Weighting::galerkin)
      rule.emplace_back(dimension, near_corner(dimension, corner, weighting),
                        1.0 / (1 << dimension));
    for (int d = 0; d < dimension && weighting == Weighting::boxes; ++d)
      if ((corner >> d & 1) == 0)
        rule.push_back(edge_middle(dimension, corner, d));
  }
  return rule;
}

std::vector<RulePoint> wall_rule(int dimension, Weighting weighting, const Wall &wall) {
  std::vector<RulePoint> rule;
  for (int corner = 0; corner < 1 << dimension; ++corner)
    if (const int end = corner >> wall.direction & 1; end == static_cast<int>(wall.side)) {
      Point local = near_corner(dimension, corner, weighting);
      local[wall.direction] = end;
      rule.push_back(shared_point(dimension, weighting, corner, local, 2.0 / (1 << dimension)));
    }
  return rule;
}

// Gauss's points in each corner's part of the cell.
std::vector<RulePoint> volume_rule(int dimension, Weighting weighting) {
  const int corners = 1 << dimension;
  std::vector<RulePoint> rule;
  for (int corner = 0; corner < corners; ++corner)
    for (int q = 0; q < corners; ++q) {
      Point local = near_corner(dimension, q, Weighting::galerkin);
      for (int d = 0; d < dimension; ++d)
        local[d] = 0.5 * (local[d] + (corner >> d & 1));
      rule.push_back(shared_point(dimension, weighting, corner, local, 1.0 / (corners * corners)));
    }
  return rule;
}

void combine_corners(const Block &block, const Range &cells, const CornerValues &weights,
                     const double *values, Array &result) {
  result.resize(block.size());
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    for_each(block, cells,
             [weights, values, s = block.strides(), result = result.data()](Offset i) {
               double total = 0;
               unrolled<1 << dim>([&](int corner) {
                 total += weights[corner] * values[i + corner_offset(s, corner)];
               });
               result[i] = total;
             });
  });
}

void add_to_corner(const Block &block, const Range &cells, int corner, double factor,
                   const Array &values, double *target) {
  if (factor != 0)
    for_each(block, cells,
             [factor, v = values.data(), to = target + corner_offset(block.strides(), corner)](
                 Offset i) { to[i] += factor * v[i]; });
}

CellFrames::CellFrames(const Block &block)
    : x(block.make_vector_array()), jacobian(block.make_array()) {
  std::fill_n(normals.begin(), block.dimension(), x);
}

void CellFrames::place(const Mesh &mesh, const Range &cells, const Point &local,
                       const Point &centre) {
  const Block &block = mesh.block;
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    std::array<VecView<dim, double>, dim> all_normals{};
    for (int a = 0; a < dim; ++a)
      all_normals[a] = view<dim>(normals[a]);
    for_each(block, cells,
             [all_normals, nodes = view<dim>(mesh.x), s = block.strides(), points = view<dim>(x),
              volume = jacobian.data(),
              at = make_vec<dim>([&](int d) { return local[d]; })](Offset i) {
               const Frame<dim> frame = cell_frame<dim>(nodes, s, i, at);
               unrolled<dim>([&](int a) { all_normals[a].set(i, frame.normal(a)); });
               volume[i] = frame.jacobian();
               points.set(i, cell_point<dim>(nodes, s, i, at));
             });
  });
  if (!block.chart().is_radial())
    return;
  Array radii;
  combine_corners(block, cells, RulePoint(block.dimension(), centre, 1).shapes, mesh.x[0].data(),
                  radii);
  for (const Offset i : block.offsets(cells)) {
    const double weight = block.chart().weight(radii[i]);
    jacobian[i] *= weight;
    for (int k = 0; k < block.dimension() * block.dimension(); ++k)
      normals[k / block.dimension()][k % block.dimension()][i] *= weight;
  }
}

} // namespace kinemesh::internal
