#include "cell_fluxes.h"

#include <numeric>

namespace kinemesh::internal {
namespace {

/// The sine of the least angle between two walls that make a corner.
constexpr double least_corner = 0.2;

/// The part that is kept of a correction which extrapolates by `reach` times the distance over
/// which its slope was measured. Where thin cells bend around a corner, that can be many times. No
/// plane fits u there, and the plain mean serves better.
double trust(double reach) {
  constexpr double longest_reach = 0.5;
  return std::pow(longest_reach / std::max(longest_reach, std::abs(reach)), 2);
}

Index less_one(Index cells) {
  for (int &count : cells)
    --count;
  return cells;
}

std::vector<Coefficient> with_slope(const Coefficient &coefficient) {
  return {coefficient, coefficient.slope()};
}

} // namespace

CellFluxes::Samples::Samples(int dimension, std::size_t count)
    : u(count), value(count), slope(count) {
  std::fill_n(x.begin(), dimension, u);
}

void CellFluxes::Samples::evaluate(const CoefficientEvaluator &coefficient, double time) {
  coefficient.evaluate(arguments_at(x, 0, time, u.data()), std::ssize(u),
                       std::array{value.data(), slope.data()});
}

CellFluxes::CellFluxes(const Equation &equation, const Block &block)
    : equation_(equation), cells_(block.dimension(), less_one(block.cells()), 0), mesh_(block),
      support_(block.subdivided(2)), given_(equation, support()),
      diffusivity_(with_slope(equation.scalar().forward_diffusivity()), equation.dimension),
      source_(with_slope(equation.scalar().source), equation.dimension),
      node_numbers_(support().size(), -1), values_(support().make_array()), linearised_at_(values_),
      areas_(cells_.make_array()), rate_(areas_), diagonal_(areas_),
      source_points_(equation.scalar().source.formula.depends_on_position() ||
                             block.chart().is_radial()
                         ? 1 << equation.dimension
                         : 1),
      in_cells_(equation.dimension, source_points_ * areas_.size()), source_weights_(in_cells_.u) {
  for (const BoundaryCondition &condition : equation.scalar().boundary)
    if (condition.kind != BoundaryKind::value)
      open_walls_[condition.number].emplace(support(), support().wall_range(condition.wall),
                                            with_slope(condition.data));
  if (equation.interface)
    inflow_.at_front.resize(block.wall_range(*equation.interface).count());

  std::vector<bool> given(support().size());
  for (const Offset point : given_.nodes())
    given[point] = true;
  for_each_index(block.cell_range(), [&](const Index &cell) {
    add_edges(cell, given);
    if (given[centre_of(cell)])
      fixed_cells_.push_back(cells_.offset(cell));
  });
  for_each_index(block.node_range(), [&](const Index &node) {
    const Offset point = support().offset(scaled(node, 2));
    if (given[point])
      return;
    Range around = block.cell_range();
    for (int d = 0; d < block.dimension(); ++d)
      around = around.with(d, std::max(node[d] - 1, 0), std::min(node[d] + 1, block.cells()[d]));
    node_numbers_[point] = static_cast<int>(nodes_.size());
    nodes_.push_back({point, around});
  });
  at_edges_.emplace(equation.dimension, edges_.size());
}

Offset CellFluxes::centre_of(const Index &cell) const {
  return support().offset(scaled(cell, 2)) + support().stride(0) + support().stride(1);
}

// An inner edge belongs to the cell below it. One on an interior Dirichlet line is a wall to both
// of its cells.
void CellFluxes::add_edges(const Index &cell, const std::vector<bool> &given) {
  for (const Wall &side : walls(cells_.dimension())) {
    const int d = side.direction;
    const Offset out = side.outward() * support().stride(d);
    const Offset to_b = (d == 0 ? 1 : -1) * side.outward() * support().stride(1 - d);
    const Offset middle = centre_of(cell) + out;
    Edge edge{EdgeKind::given, cell,          cell, middle - out, middle, middle,
              middle - to_b,   middle + to_b, {}};
    if (cell[d] == (side.side == Side::lower ? 0 : cells_.cells()[d]))
      edge.wall = side;
    if (!given[middle] && edge.wall) {
      edge.kind = EdgeKind::open;
    } else if (!given[middle]) {
      if (side.side == Side::lower)
        continue;
      edge.kind = EdgeKind::inner;
      edge.beyond += out;
      ++edge.neighbour[d];
    }
    edges_.push_back(edge);
  }
}

std::array<double, 2> CellFluxes::wall_data(const Wall &wall, Offset point) const {
  const WallEvaluator &data = *open_walls_[wall.number()];
  const int k = support().index(point)[1 - wall.direction];
  return {data.values(0)[k] - data.values(1)[k] * linearised_at_[point], data.values(1)[k]};
}

void CellFluxes::measure(Edge &edge) const {
  const Vec<2> d = point(edge.beyond) - point(edge.centre);
  const Vec<2> e =
      edge.a == edge.b ? Vec<2>{{0, std::copysign(1.0, d[0])}} : point(edge.b) - point(edge.a);
  const Vec<2> to_middle = point(edge.middle) - point(edge.centre);
  const double volume = cross(d, e);
  const double scale = weight(point(edge.middle));
  edge.length = scale * norm(e);
  edge.across = scale * dot(e, e) / volume;
  edge.along = -scale * dot(d, e) / volume;
  edge.share = cross(to_middle, e) / volume;
  edge.skew = cross(d, to_middle) / volume;
  edge.skew *= trust(edge.skew);
}

// u at the node is the mean of the cells around it plus G . (node - mean of their centres), which
// is exact for linear u. Two conditions fix the gradient G: the differences along the cells'
// diagonals; or on a wall, the difference along it and the wall's du/dn; or in a corner, both
// walls' du/dn.
void CellFluxes::weigh(Node &node) const {
  const int count = static_cast<int>(node.around.count());
  std::array<Vec<2>, 4> centres{};
  Vec<2> offset = point(node.point);
  int k = 0;
  for_each_index(node.around, [&](const Index &cell) {
    centres[k] = point(centre_of(cell));
    offset = offset - (1.0 / count) * centres[k];
    node.weights[k++] = 1.0 / count;
  });

  std::array<Vec<2>, 2> directions = {Vec<2>(), Vec<2>{{0, 1}}};
  std::array<std::array<double, 2>, 2> data{};
  const int pairs = count / 2;
  for (k = 0; k < pairs; ++k)
    directions[k] = centres[count - 1 - k] - centres[k];
  const Index index = support().index(node.point);
  for (int d = 0; d < cells_.dimension(); ++d) {
    if (node.around.extent(d) == 2)
      continue;
    const Wall wall{d, index[d] == 0 ? Side::lower : Side::upper};
    const Offset step = support().stride(1 - d);
    const Vec<2> tangent =
        step == 0 ? Vec<2>{{0, 1}}
                  : point(node.point + (index[1 - d] < support().cells()[1 - d] ? step : 0)) -
                        point(node.point - (index[1 - d] > 0 ? step : 0));
    directions[k] = ((d == 0 ? 1 : -1) * wall.outward() / norm(tangent)) * rotated(tangent);
    data[k++] = wall_data(wall, node.point);
  }

  const double area = cross(directions[0], directions[1]);
  std::array parts = {cross(offset, directions[1]) / area, cross(directions[0], offset) / area};
  if (pairs == 0 && std::abs(area) < least_corner)
    parts.fill(dot(offset, directions[0] + directions[1]) / 4);
  const double kept = pairs == 2 ? std::min(trust(parts[0]), trust(parts[1])) : 1;
  for (k = 0; k < pairs; ++k) {
    node.weights[count - 1 - k] += kept * parts[k];
    node.weights[k] -= kept * parts[k];
  }
  const double scale = 1 / (1 - parts[0] * data[0][1] - parts[1] * data[1][1]);
  node.constant = scale * (parts[0] * data[0][0] + parts[1] * data[1][0]);
  for (double &weight : node.weights)
    weight *= scale;
}

// A source that varies in space is integrated by the two-point Gauss rule. At the centre alone, a
// thin source of both signs would not cancel on a graded mesh, and diffusion would spread that
// error.
void CellFluxes::measure_cells() {
  const Block &block = mesh_.block;
  with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    const auto x = view<dim>(mesh_.x);
    for_each_index(block.cell_range(), [&](const Index &cell) {
      const Offset i = cells_.offset(cell);
      areas_[i] = 0;
      for (int q = 0; q < source_points_; ++q) {
        const Vec<dim> local = source_points_ == 1 ? volume_point<dim>(0) : gauss_point<dim>(q);
        const Offset k = i * source_points_ + q;
        view<dim>(in_cells_.x)
            .set(k, cell_point<dim>(x, block.strides(), block.offset(cell), local));
        source_weights_[k] =
            cell_frame<dim>(x, block.strides(), block.offset(cell), local).jacobian() /
            source_points_;
        source_weights_[k] *= block.chart().weight(in_cells_.x[0][k]);
        areas_[i] += source_weights_[k];
      }
    });
  });
}

void CellFluxes::place(const Step &step, double fraction, double sweep_at) {
  time_ = step.time + fraction * step.size;
  mesh_.blend(step.start, step.end, fraction);
  place_support_points(mesh_, support_);
  given_.impose(support_, time_, values_);
  const Block &block = mesh_.block;
  measure_cells();
  if (!equation_.features.has(Feature::nonlinear_wall))
    linearise_walls();

  Mesh shifts(support());
  for (int d = 0; d < block.dimension(); ++d)
    std::ranges::transform(step.end.x[d], step.start.x[d], mesh_.x[d].begin(), std::minus());
  place_support_points(mesh_, shifts);
  for (std::size_t k = 0; k < edges_.size(); ++k) {
    Edge &edge = edges_[k];
    measure(edge);
    const auto then = [&](Offset i) {
      return point(i) + (sweep_at - fraction) * in_plane(shifts.node(i));
    };
    const Vec<2> area = edge.a == edge.b ? Vec<2>{{edge.middle > edge.centre ? 1.0 : -1.0, 0}}
                                         : rotated(then(edge.b) - then(edge.a));
    const auto swept_at = [&](Offset i) {
      return weight(then(i)) * dot(in_plane(shifts.node(i)), area) / step.size;
    };
    edge.sweep = block.chart().is_radial()
                     ? (swept_at(edge.a) + 4 * swept_at(edge.middle) + swept_at(edge.b)) / 6
                     : swept_at(edge.middle);
    for (int d = 0; d < block.dimension(); ++d)
      at_edges_->x[d][k] = support_.x[d][edge.middle];
  }
}

void CellFluxes::sample(const Coefficient &formula, Array &u) const {
  std::vector<Offset> centres;
  for_each_index(cells_.node_range(),
                 [&](const Index &cell) { centres.push_back(centre_of(cell)); });
  WallEvaluator at_centres(support(), centres, {formula});
  at_centres.evaluate(support_, time_, nullptr);
  u = at_centres.values(0);
}

void CellFluxes::impose(Array &u) const {
  for (const Offset cell : fixed_cells_)
    u[cell] = values_[centre_of(cells_.index(cell))];
}

void CellFluxes::linearise_walls() {
  for (std::optional<WallEvaluator> &wall : open_walls_)
    if (wall)
      wall->evaluate(support_, time_, linearised_at_.data());
  for (Node &node : nodes_)
    weigh(node);
}

// Values on the walls that their data are not linear in take Newton's method, from the nearest
// cell.
void CellFluxes::interpolate(const Array &u) {
  constexpr int most_iterations = 30;
  constexpr double tolerance = 1e-9; // the error is its square
  if (!equation_.features.has(Feature::nonlinear_wall))
    return interpolate_linearly(u);
  for_each_index(support().node_range(), [&](const Index &i) {
    linearised_at_[support().offset(i)] = u[cells_.offset(
        {std::min(i[0] / 2, cells_.cells()[0]), std::min(i[1] / 2, cells_.cells()[1])})];
  });
  for (int k = 0; k < most_iterations; ++k) {
    linearise_walls();
    interpolate_linearly(u);
    Array change = values_;
    add(change, -1, linearised_at_);
    if (largest_magnitude(change) <= tolerance * largest_magnitude(values_))
      return;
    linearised_at_ = values_;
  }
  throw ConvergenceError("the values on a wall did not converge");
}

void CellFluxes::interpolate_linearly(const Array &u) {
  for_each_index(cells_.node_range(),
                 [&](const Index &cell) { values_[centre_of(cell)] = u[cells_.offset(cell)]; });
  for (const Node &node : nodes_) {
    double value = node.constant;
    int k = 0;
    for_each_index(node.around,
                   [&](const Index &cell) { value += node.weights[k++] * u[cells_.offset(cell)]; });
    values_[node.point] = value;
  }
  for (const Edge &edge : edges_) {
    const double own = values_[edge.centre];
    if (edge.kind == EdgeKind::open)
      values_[edge.middle] = 0.5 * (values_[edge.a] + values_[edge.b]);
    else if (edge.kind == EdgeKind::inner)
      values_[edge.middle] = own + edge.share * (values_[edge.beyond] - own) +
                             edge.skew * (values_[edge.b] - values_[edge.a]);
  }
}

void CellFluxes::show(const Array &u, Array &values) {
  interpolate(u);
  values = values_;
}

void CellFluxes::subtract_node(const SparseMatrix::Row &row, Offset point, double factor) const {
  if (node_numbers_[point] < 0)
    return;
  const Node &node = nodes_[node_numbers_[point]];
  int k = 0;
  for_each_index(node.around, [&](const Index &cell) { row[cell] -= factor * node.weights[k++]; });
}

// The flux into L is linear in u_L, u_R, u_a and u_b, but for D(u). An edge that sweeps faster than
// diffusion can smooth takes more of its value from the cell that it sweeps into.
void CellFluxes::add_flux(std::size_t number, SparseMatrix *jacobian) {
  const Edge &edge = edges_[number];
  const double diffusivity = at_edges_->value[number];
  const double jump = values_[edge.beyond] - values_[edge.centre];
  double flux = edge.sweep * values_[edge.middle];
  double by_own = 0;
  double by_neighbour = 0;
  std::array<double, 2> by_node{};
  if (edge.kind == EdgeKind::open) {
    const auto [at_zero, slope] = wall_data(*edge.wall, edge.middle);
    const double outward = edge.length * (at_zero + slope * values_[edge.middle]);
    flux += diffusivity * outward;
    by_node.fill(0.5 * (edge.sweep + diffusivity * edge.length * slope +
                        at_edges_->slope[number] * outward));
  } else {
    const double gradient = edge.across * jump + edge.along * (values_[edge.b] - values_[edge.a]);
    double conductance = diffusivity * edge.across;
    if (edge.kind == EdgeKind::inner)
      conductance =
          std::max({conductance, -edge.sweep * edge.share, edge.sweep * (1 - edge.share)});
    flux += diffusivity * gradient + (conductance - diffusivity * edge.across) * jump;
    const double by_mean = 0.5 * at_edges_->slope[number] * gradient;
    by_own = by_mean - conductance + edge.sweep * (1 - edge.share);
    by_neighbour = by_mean + conductance + edge.sweep * edge.share;
    by_node[1] = diffusivity * edge.along + edge.sweep * edge.skew;
    by_node[0] = -by_node[1];
  }

  const auto enter = [&](const Index &cell, double sign) {
    rate_[cells_.offset(cell)] += sign * flux;
    diagonal_[cells_.offset(cell)] -= sign > 0 ? by_own : -by_neighbour;
    if (jacobian == nullptr)
      return;
    const SparseMatrix::Row row = jacobian->row(cell);
    row[edge.cell] -= sign * by_own;
    row[edge.neighbour] -= edge.kind == EdgeKind::inner ? sign * by_neighbour : 0;
    subtract_node(row, edge.a, sign * by_node[0]);
    subtract_node(row, edge.b, sign * by_node[1]);
  };
  enter(edge.cell, 1);
  if (edge.kind == EdgeKind::inner)
    return enter(edge.neighbour, -1);
  if (!edge.wall || !equation_.interface || edge.wall->number() != equation_.interface->number()) {
    inflow_.elsewhere += flux;
    return;
  }
  divide_front_flux(edge, flux, diffusivity);
}

// Equal halves would leave a sawtooth in the front undamped, since it moves no edge's midpoint. So
// the flux is taken to vary along the edge as du/dn does between its ends.
void CellFluxes::divide_front_flux(const Edge &edge, double flux, double diffusivity) {
  const Vec<2> e = point(edge.b) - point(edge.a);
  const auto outward = [&](Offset node) {
    const Offset inside = node + 2 * (edge.centre - edge.middle);
    return weight(point(node)) * dot(e, e) * (values_[node] - values_[inside]) /
           cross(point(node) - point(inside), e);
  };
  const double tilt = edge.a == edge.b ? 0 : diffusivity * (outward(edge.b) - outward(edge.a)) / 12;
  const auto number = [&](Offset node) {
    return support().index(node)[1 - edge.wall->direction] / 2;
  };
  inflow_.at_front[number(edge.a)] += flux / 2 - tilt;
  inflow_.at_front[number(edge.b)] += flux / 2 + tilt;
}

const Array &CellFluxes::rate(const Array &u, SparseMatrix *jacobian) {
  interpolate(u);
  for (std::size_t k = 0; k < in_cells_.u.size(); ++k)
    in_cells_.u[k] = u[k / source_points_];
  in_cells_.evaluate(source_, time_);
  for (std::size_t k = 0; k < edges_.size(); ++k) {
    const Edge &edge = edges_[k];
    at_edges_->u[k] = edge.kind == EdgeKind::open
                          ? values_[edge.middle]
                          : 0.5 * (values_[edge.centre] + values_[edge.beyond]);
  }
  at_edges_->evaluate(diffusivity_, time_);

  inflow_.elsewhere = 0;
  std::ranges::fill(inflow_.at_front, 0);
  for_each_index(cells_.node_range(), [&](const Index &cell) {
    const Offset i = cells_.offset(cell);
    const auto integral = [&](const Array &values) {
      const double *const weights = &source_weights_[i * source_points_];
      return std::inner_product(weights, weights + source_points_, &values[i * source_points_],
                                0.0);
    };
    rate_[i] = integral(in_cells_.value);
    diagonal_[i] = 0.5 * std::abs(integral(in_cells_.slope));
    inflow_.elsewhere += rate_[i];
    if (jacobian != nullptr)
      jacobian->row(cell)[cell] -= integral(in_cells_.slope);
  });
  for (std::size_t k = 0; k < edges_.size(); ++k)
    add_flux(k, jacobian);
  return rate_;
}

double CellFluxes::stiffness() const {
  return maximum(cells_, cells_.node_range(),
                 [diagonal = diagonal_.data(), area = areas_.data()](Offset i) {
                   return diagonal[i] / area[i];
                 });
}

} // namespace kinemesh::internal
