#include "low_order.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/stabilisation.h>

namespace kinemesh::internal {
namespace {

std::vector<Coefficient> terms_of(const Component &u) {
  std::vector<Coefficient> terms;
  for (std::size_t d = 0; d < u.flux.size(); ++d)
    terms.insert(terms.end(), {u.velocity[d], u.flux[d], u.flux[d].slope()});
  terms.insert(terms.end(), {u.forward_diffusivity(), u.source, u.source.slope()});
  return terms;
}

/// The terms at so many points.
template <int dim, int count>
class Samples {
public:
  Samples(const CoefficientEvaluator &terms, const std::array<Vec<dim>, count> &x,
          const std::array<double, count> &u, double time) {
    std::array<std::array<double, count>, dim> places{};
    Arguments arguments{.t = time, .u = u.data()};
    for (int d = 0; d < dim; ++d) {
      std::ranges::transform(x, places[d].begin(), [d](const Vec<dim> &point) { return point[d]; });
      arguments.x[d] = places[d].data();
    }
    std::array<double *, 3 * dim + 3> results{};
    std::ranges::transform(values_, results.begin(), [](auto &column) { return column.data(); });
    terms.evaluate(arguments, count, results);
  }

  Vec<dim> velocity(int k) const { return vector(0, k); }
  Vec<dim> flux(int k) const { return vector(1, k); }
  Vec<dim> flux_slope(int k) const { return vector(2, k); }
  double diffusivity(int k) const { return values_[3 * dim][k]; }
  std::array<double, count> &sources() { return values_[3 * dim + 1]; }
  std::array<double, count> &source_slopes() { return values_[3 * dim + 2]; }

private:
  Vec<dim> vector(int term, int k) const {
    return make_vec<dim>([&](int d) { return values_[3 * d + term][k]; });
  }

  std::array<std::array<double, count>, 3 * dim + 3> values_{};
};

template <int dim>
Point as_point(const Vec<dim> &v) {
  Point point{};
  std::ranges::copy(v.components, point.begin());
  return point;
}

template <int dim>
std::array<Vec<dim>, 1 << dim> corners_of(const Mesh &mesh, const Index &cell) {
  std::array<Vec<dim>, 1 << dim> corners{};
  for (int k = 0; k < 1 << dim; ++k)
    corners[k] =
        view<dim>(mesh.x)[mesh.block.offset(cell) + corner_offset(mesh.block.strides(), k)];
  return corners;
}

Index corner_of(const Index &cell, int corner) {
  return {cell[0] + (corner & 1), cell[1] + (corner >> 1 & 1), cell[2] + (corner >> 2)};
}

double share_for(const std::array<double, 4> &v, double range) {
  return low_order_share(v[1] - v[0], v[2] - v[1], v[3] - v[2], range);
}

constexpr std::array<Offset, max_dimension> corner_strides = {1, 2, 4};

} // namespace

/// The residual of one cell at its corners, and its Jacobian.
template <int dim>
class LowOrderCells::Cell {
public:
  static constexpr int n = 1 << dim;
  using Values = std::array<double, n>;

  Cell(const LowOrderCells &owner, const Motion &motion, const Stage &stage, const Index &index,
       const Block &support, const Array &u)
      : nodes(corner_nodes(support, index)), owner_(owner), stage_(stage),
        shape_(motion.now, index), x_(corners_of<dim>(motion.now, index)), u_(gathered(u)),
        at_nodes_(owner.terms_, x_, u_, stage.time) {
    measure(corners_of<dim>(motion.start, index), corners_of<dim>(motion.end, index),
            motion.inverse_step);
    add_change();
    add_source();
    if (!owner.equation_.scalar().diffusivity.is_zero())
      add_diffusion();
    add_convection();
  }

  std::array<Offset, 1 << max_dimension> nodes;
  Values residual{};
  std::array<Values, n> jacobian{};

private:
  Values gathered(const Array &values) const {
    Values result{};
    for (int i = 0; i < n; ++i)
      result[i] = values[nodes[i]];
    return result;
  }

  double mass(int i, double fraction) const {
    return std::lerp(masses_[0][i], masses_[1][i], fraction);
  }

  /// By the weak form's own Gauss rule, so that the sums agree.
  void measure(const std::array<Vec<dim>, n> &start, const std::array<Vec<dim>, n> &end,
               double inverse_step) {
    std::array<Vec<dim>, n> points{};
    std::array<Vec<dim>, n> middle{};
    for (int q = 0; q < n; ++q) {
      points[q] = cell_point<dim>(x_, corner_strides, 0, gauss_point<dim>(q));
      middle[q] = 0.5 * (start[q] + end[q]);
    }
    const Samples<dim, n> at_points(owner_.terms_, points, u_, stage_.time);
    for (int q = 0; q < n; ++q) {
      const Vec<dim> local = gauss_point<dim>(q);
      const auto frame = [&](const auto &x) {
        return cell_frame<dim>(x, corner_strides, 0, local);
      };
      const Frame<dim> before = frame(start);
      const Frame<dim> after = frame(end);
      const Frame<dim> now = frame(x_);
      const Vec<dim> velocity = inverse_step * (cell_point<dim>(end, corner_strides, 0, local) -
                                                cell_point<dim>(start, corner_strides, 0, local));
      const Vec<dim> flow =
          now.contravariant(at_points.velocity(q)) -
          (1.0 / 6) * (before.contravariant(velocity) + 4 * frame(middle).contravariant(velocity) +
                       after.contravariant(velocity));
      Values hats{};
      for (int i = 0; i < n; ++i)
        hats[i] = shape_.hat(i, as_point(local));
      for (int j = 0; j < n; ++j) {
        const Vec<dim> slopes = make_vec<dim>(
            [&](int a) { return hats[j] / ((j >> a & 1) != 0 ? local[a] : local[a] - 1); });
        const Vec<dim> gradient = now.jacobian() * now.gradient(slopes);
        masses_[0][j] += hats[j] * before.jacobian() / n;
        masses_[1][j] += hats[j] * after.jacobian() / n;
        for (int i = 0; i < n; ++i) {
          carried_[i][j] += hats[i] * dot(flow, slopes) / n;
          areas_[j][i] = areas_[j][i] - (hats[i] / n) * gradient;
        }
      }
    }
  }

  void add_change() {
    for (const auto &[weight, fraction, earlier] : stage_.earlier)
      for (int i = 0; i < n; ++i) {
        const double capacity = stage_.inverse_step * weight * mass(i, fraction);
        residual[i] += capacity * (u_[i] - (*earlier)[nodes[i]]);
        jacobian[i][i] += capacity;
      }
  }

  void add_source() {
    Values loads = at_nodes_.sources();
    Values slopes = at_nodes_.source_slopes();
    const SubcellSource &source = owner_.source_;
    const bool varies = owner_.equation_.scalar().source.formula.depends_on_position();
    if (varies)
      source.integrate(
          source.weigh(shape_, stage_.time, n,
                       [&](int i, const Point &local) { return shape_.hat(i, local); }),
          stage_.time, u_, loads, slopes);
    for (int i = 0; i < n; ++i) {
      const double weight = varies ? 1 : mass(i, stage_.fraction);
      residual[i] -= weight * loads[i];
      jacobian[i][i] -= weight * slopes[i];
    }
  }

  /// The flux from `to` to `from` is `flux`, and it changes by `slope` with u at `node`.
  void exchange(int from, int to, double flux, int node, double slope) {
    residual[from] -= flux;
    residual[to] += flux;
    jacobian[from][node] -= slope;
    jacobian[to][node] += slope;
  }

  Vec<dim> conducted(const SubcellDiffusivity::Edge &edge, const Vec<dim> &v) const {
    if (owner_.equation_.scalar().anisotropy.empty())
      return v;
    return make_vec<dim>([&](int row) {
      return dot(make_vec<dim>([&](int d) { return edge.anisotropy[row * dim + d]; }), v);
    });
  }

  /// By the trapezoidal rule. A term across two edges takes the lesser of their diffusivities.
  void add_diffusion() {
    std::array<std::array<SubcellDiffusivity::Edge, dim>, n> edges{};
    for (int k = 0; k < n * dim; ++k)
      if (const int i = k / dim, a = k % dim; (i >> a & 1) == 0)
        edges[i][a] = edges[i | 1 << a][a] =
            owner_.diffusivity_.along(shape_, i, a, u_[i], u_[i | 1 << a], stage_.time);
    for (int corner = 0; corner < n; ++corner) {
      const Frame<dim> frame = corner_frame<dim>(x_, corner_strides, 0, corner);
      for (int k = 0; k < dim * dim; ++k) {
        const int a = k / dim;
        const int b = k % dim;
        const auto &edge = edges[corner][edges[corner][a].mean < edges[corner][b].mean ? a : b];
        const double metric =
            dot(frame.normal(a), conducted(edge, frame.normal(b))) / (n * frame.jacobian());
        const int from = corner & ~(1 << a);
        const int lower = corner & ~(1 << b);
        const int upper = corner | 1 << b;
        const bool is_own = &edge == &edges[corner][b];
        exchange(from, corner | 1 << a, metric * edge.mean * (u_[upper] - u_[lower]), upper,
                 metric * (is_own ? edge.upper : edge.mean));
        exchange(from, corner | 1 << a, 0, lower, -metric * (is_own ? edge.lower : edge.mean));
        if (a == b)
          conductances_[from][upper] += metric * std::min({edge.mean, edge.lower, edge.upper});
      }
    }
  }

  /// The most by which the residual at i can grow with u at j.
  double pull(int i, int j) const {
    const Vec<dim> &area = areas_[i][j];
    double fastest =
        std::max(dot(area, at_nodes_.flux_slope(i)), dot(area, at_nodes_.flux_slope(j)));
    if (owner_.has_compound_waves())
      fastest = std::max(
          fastest, owner_.waves_->between(as_point(x_[j]), as_point(area), u_[i], u_[j]).upper);
    return carried_[i][j] + fastest;
  }

  void add_convection() {
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j) {
        residual[i] += carried_[i][j] * (u_[j] - u_[i]) + dot(areas_[i][j], at_nodes_.flux(j));
        jacobian[i][j] += carried_[i][j] + dot(areas_[i][j], at_nodes_.flux_slope(j));
        if (j <= i)
          continue;
        const double viscosity =
            std::max(0.0, std::max(pull(i, j), pull(j, i)) - conductances_[i][j]);
        exchange(i, j, viscosity * (u_[j] - u_[i]), j, viscosity);
        exchange(i, j, 0, i, -viscosity);
      }
  }

  const LowOrderCells &owner_;
  const Stage &stage_;
  CellShape shape_;
  std::array<Vec<dim>, n> x_;

  Values u_;
  Samples<dim, n> at_nodes_;
  std::array<Values, 2> masses_{};                 ///< at the step's start and end
  std::array<Values, n> carried_{};                ///< the integral of phi_i (b - x_t) . grad phi_j
  std::array<std::array<Vec<dim>, n>, n> areas_{}; ///< minus that of phi_j grad phi_i
  std::array<Values, n> conductances_{};           ///< for i < j
};

LowOrderCells::LowOrderCells(const Equation &equation, const Block &block)
    : equation_(equation), block_(block), support_(block.subdivided(1)),
      has_steady_reaction_(equation.is_steady() &&
                           !equation.scalar().source.formula.is_affine_in(Variable::u)),
      terms_(terms_of(equation.scalar()), equation.dimension),
      diffusivity_(equation.scalar(), equation.dimension),
      source_(equation.scalar().source, equation.dimension) {
  if (WaveSpeeds::are_needed(equation.scalar()))
    waves_.emplace(equation);
  for (const BoundaryCondition &condition : equation.scalar().boundary)
    if (condition.kind == BoundaryKind::value && equation.scalar().has_convection())
      held_walls_.push_back(condition.wall);
}

bool LowOrderCells::may_act() const {
  return waves_ || has_steady_reaction_ || !held_walls_.empty() ||
         diffusivity_.roughness().can_be_rough();
}

Offset LowOrderCells::number(const Index &cell) const {
  const Range cells = block_.cell_range();
  return cell[0] + cells.extent(0) * (cell[1] + Offset{cells.extent(1)} * cell[2]);
}

double LowOrderCells::raise(const Index &cell, double share) {
  if (share <= 0)
    return 0;
  shares_.resize(block_.cell_range().count());
  double &present = shares_[number(cell)];
  const double before = present;
  present = std::max(present, share);
  return present - before;
}

/// Calls visit(four values in a row) for each edge of a cell. They are those around the edge, or
/// beside a wall the nearest.
template <typename Visit>
void LowOrderCells::for_each_line(const Index &cell, const Array &u, const Visit &visit) const {
  for (int k = 0; k < block_.dimension() << block_.dimension(); ++k) {
    const int d = k % block_.dimension();
    Index node = corner_of(cell, k / block_.dimension());
    if (node[d] != cell[d])
      continue;
    node[d] = std::clamp(node[d], 1, block_.cells()[d] - 2);
    const double *const v = &u[support_.offset(node)];
    const Offset s = support_.stride(d);
    visit(std::array{v[-s], v[0], v[s], v[2 * s]});
  }
}

double LowOrderCells::roughness(const Index &cell, const Array &u, double range) const {
  double share = 0;
  for_each_line(cell, u, [&](const auto &v) { share = std::max(share, share_for(v, range)); });
  return share;
}

/// That of the source at the cell's centre, where it only falls as u grows.
double LowOrderCells::reaction_roughness(const Mesh &mesh, const Index &cell, const Array &u,
                                         double time) const {
  return with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    const Vec<dim> x = cell_point<dim>(corners_of<dim>(mesh, cell), corner_strides, 0,
                                       make_vec<dim>([](int) { return 0.5; }));
    double share = 0;
    for_each_line(cell, u, [&](const std::array<double, 4> &values) {
      Samples<dim, 4> terms(terms_, {x, x, x, x}, values, time);
      if (std::ranges::max(terms.source_slopes()) <= 0)
        share = std::max(share, share_for(terms.sources(), largest_magnitude(terms.sources())));
    });
    return share;
  });
}

/// The part of a cell's flow that diffusion does not resolve: of any flow for compound waves, and
/// else of that which leaves through a Dirichlet wall.
double LowOrderCells::need_of(const Mesh &mesh, const Index &cell, const Array &u,
                              double time) const {
  return with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    constexpr int n = 1 << dim;
    const auto x = corners_of<dim>(mesh, cell);
    const auto nodes = corner_nodes(support_, cell);
    std::array<double, n> values{};
    for (int i = 0; i < n; ++i)
      values[i] = u[nodes[i]];
    const Samples<dim, n> terms(terms_, x, values, time);
    const Frame<dim> frame =
        cell_frame<dim>(x, corner_strides, 0, make_vec<dim>([](int) { return 0.5; }));
    double need = 0;
    for (int k = 0; k < n * dim; ++k) {
      const int i = k / dim;
      const int d = k % dim;
      const Vec<dim> normal = frame.normal(d);
      const double conductance = terms.diffusivity(i) * dot(normal, normal) / frame.jacobian();
      const double flow = dot(normal, terms.velocity(i) + terms.flux_slope(i));
      const Wall ahead{d, flow > 0 ? Side::upper : Side::lower};
      const bool leaves = std::ranges::count(held_walls_, ahead.number(), &Wall::number) > 0 &&
                          !block_.is_cut(ahead) &&
                          cell[d] == (flow > 0 ? block_.cells()[d] - 1 : 0);
      if (has_compound_waves() && terms.diffusivity(i) == 0)
        return 1.0;
      if (leaves || has_compound_waves())
        need = std::max(need, unresolved_share(std::abs(flow), conductance, 1));
    }
    return need;
  });
}

double LowOrderCells::mark_fronts(const Mesh &mesh, const Array &u, double time) {
  if (!waves_ && held_walls_.empty() && !has_steady_reaction_)
    return 0;
  const Interval values = range_of(support_, u);
  if (waves_ && std::isfinite(values.width()))
    waves_->renew(values, time);
  double most = 0;
  const auto mark = [&](const Index &cell) {
    if (const double share = roughness(cell, u, values.width()); share > 0)
      most = std::max(most, raise(cell, share * need_of(mesh, cell, u, time)));
  };
  const Range cells = block_.cell_range();
  if (has_steady_reaction_)
    for_each_index(cells, [&](const Index &cell) {
      most = std::max(most, raise(cell, reaction_roughness(mesh, cell, u, time)));
    });
  if (has_compound_waves())
    for_each_index(cells, mark);
  else
    for (const Wall &wall : held_walls_) {
      const int layer = wall.side == Side::upper ? cells.end[wall.direction] - 1 : 0;
      for_each_index(cells.with(wall.direction, layer, layer + 1), mark);
    }
  return block_.is_part() ? ranks::maximum(most) : most;
}

/// A mere kink of D does no harm, unless the Gauss points may all see it vanish.
bool LowOrderCells::is_benign(const Mesh &mesh, const Index &cell, const Array &u,
                              double time) const {
  const CellShape shape(mesh, cell);
  Region region = shape.region(shape.whole(), time);
  const auto nodes = corner_nodes(support_, cell);
  region.u() = {};
  for (int corner = 0; corner < shape.corner_count(); ++corner)
    region.u().include(u[nodes[corner]]);
  const Enclosure whole = diffusivity_.roughness()(region);
  region.u() = {region.u().middle(), region.u().middle()};
  return whole.kinks && !whole.jumps && !whole.is_steep() &&
         diffusivity_.roughness()(region).range.lower > 0;
}

// Ahead of a front in u, a full mass matrix would push u across the jump of D again.
void LowOrderCells::mark_rough_diffusion(const Mesh &mesh, const Array &u, double time) {
  if (!diffusivity_.roughness().can_be_rough())
    return;
  Array at_nodes;
  if (equation_.scalar().diffusivity.depends_on(Variable::u)) {
    at_nodes = block_.make_array();
    for_each(block_, support_, block_.node_range(),
             [to = at_nodes.data(), from = u.data()](Offset i, Offset k) { to[i] = from[k]; });
  }
  for (const Index &cell : rough_cells(diffusivity_.roughness(), mesh, {}, time,
                                       at_nodes.empty() ? nullptr : at_nodes.data())) {
    if (is_benign(mesh, cell, u, time))
      continue;
    const int reach = at_nodes.empty() ? 0 : 2;
    Range near = block_.cell_range();
    for (int d = 0; d < block_.dimension(); ++d)
      near = near.with(d, cell[d] - reach, cell[d] + reach + 1);
    for_each_index(near.within(block_.cell_range()), [&](const Index &other) { raise(other, 1); });
  }
}

void LowOrderCells::assemble(const Motion &motion, const Stage &stage, const Array &u,
                             const Assembly &assembly) {
  if (shares_.empty())
    return;

  with_dimension(block_.dimension(), [&]<int dim>(Constant<dim>) {
    for_each_index(block_.cell_range(), [&](const Index &index) {
      const double share = shares_[number(index)];
      if (share == 0)
        return;
      const Cell<dim> cell(*this, motion, stage, index, support_, u);
      for (int i = 0; i < 1 << dim; ++i) {
        assembly.residual[cell.nodes[i]] += share * cell.residual[i];
        for (int j = 0; j < 1 << dim && assembly.jacobian != nullptr; ++j)
          assembly.jacobian->row(corner_of(index, i))[corner_of(index, j)] +=
              share * cell.jacobian[i][j];
      }
    });
  });
}

} // namespace kinemesh::internal
