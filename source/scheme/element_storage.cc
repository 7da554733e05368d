#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/scheme/element_storage.h>

#include <boost/container/small_vector.hpp>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// Of a cell: a jump this near to its side is none of the cell's.
constexpr double margin = 1e-9;

/// The shape functions at the points of any rule.
ReferenceElement element_at(int dimension, int degree, std::vector<Point> points, Array weights) {
  const Range shapes = Block(dimension, {degree, degree, degree}).node_range();
  ReferenceElement element{
      static_cast<int>(shapes.count()), std::move(weights), std::move(points), {}, {}};
  for (const Point &local : element.points)
    for_each_index(shapes, [&](const Index &node) {
      const auto product = [&](int derivative) {
        double value = 1;
        for (int d = 0; d < dimension; ++d)
          value *=
              (d == derivative ? lagrange_slopes : lagrange_weights)(degree, local[d])[node[d]];
        return value;
      };
      element.values.push_back(product(-1));
      for (int a = 0; a < dimension; ++a)
        element.gradients[a].push_back(product(a));
    });
  return element;
}

/// v . dphi/dxi for an entry of an element's tables.
double along(const ReferenceElement &element, int dimension, const Point &v, std::size_t entry) {
  double total = 0;
  for (int a = 0; a < dimension; ++a)
    total += v[a] * element.gradients[a][entry];
  return total;
}

} // namespace

struct ElementStorage::Motion {
  Point at(Offset node, double fraction) const {
    const Vec<3> from{start.node(node)};
    return fraction == 1 ? end.node(node)
                         : (from + fraction * (Vec<3>{end.node(node)} - from)).components;
  }

  const Mesh &start;
  const Mesh &end;
  double time;
  double step; ///< zero at rest
};

bool ElementStorage::is_needed(const Equation &equation) {
  const UsedFeatures &features = equation.features;
  return features.has(Feature::capacity) || features.has(Feature::radial) ||
         (features.has(Feature::moving_domain) && features.has(Feature::flux_wall));
}

ElementStorage::ElementStorage(const Equation &equation, int degree, std::vector<Offset> nodes,
                               std::vector<Face> faces)
    : equation_(equation), dimension_(equation.dimension), degree_(degree), enthalpy_(equation),
      nodes_(std::move(nodes)), faces_(std::move(faces)),
      gauss_(std::make_shared<ReferenceElement>(tabulate_element(dimension_, degree, {}))),
      count_(gauss_->shape_count), moments_(nodes_.size() / count_), regions_(moments_.size()),
      is_marked_(moments_.size()), contents_(enthalpy_, dimension_), changes_(count_),
      slopes_(count_), by_node_(count_) {
  std::vector<Formula> closed(equation.scalar().boundary.back().number + 1);
  for (const BoundaryCondition &condition : equation.scalar().boundary)
    if (condition.kind == BoundaryKind::flux && equation.domain.moves())
      closed[condition.number] = closed[condition.number] + condition.where;
  for (const Formula &share : closed)
    closed_.emplace_back(std::vector{share});
  std::erase_if(faces_, [&](const Face &face) { return closed[face.wall].is_zero(); });
  for (const Wall &side : walls(dimension_))
    on_sides_.push_back(
        std::make_shared<ReferenceElement>(tabulate_element(dimension_, degree, side)));
}

std::shared_ptr<const ReferenceElement>
ElementStorage::rule_for(const Motion &motion, std::size_t cell, double fraction) const {
  if (!enthalpy_.layers().can_be_rough())
    return gauss_;
  CellShape shape(dimension_, {});
  Box inside{};
  for (int corner = 0; corner < shape.corner_count(); ++corner) {
    const Index node = scaled({corner & 1, corner >> 1 & 1, corner >> 2}, degree_);
    shape.corners[corner] = motion.at(
        nodes_of(cell)[node[0] + (degree_ + 1) * (node[1] + (degree_ + 1) * node[2])], fraction);
  }
  std::fill_n(inside.lower.begin(), dimension_, margin);
  std::fill_n(inside.upper.begin(), dimension_, 1 - margin);
  if (!enthalpy_.layers()(shape.region(inside, 0)).is_rough())
    return gauss_;
  SubcellRule rule(enthalpy_.layers(), shape, 0);
  for (std::size_t k = 0; k < rule.local.size(); ++k)
    rule.weights[k] /= shape.measure(rule.local[k]);
  return std::make_shared<ReferenceElement>(
      element_at(dimension_, degree_, std::move(rule.local), std::move(rule.weights)));
}

// Simpson's rule gives the mean over the step. It is exact unless c varies in space, so that the
// divergence of the flux is the change of the volume.
void ElementStorage::measure(const Motion &motion, std::size_t cell, const Face *face,
                             Moment &moment) const {
  moment.element =
      face != nullptr ? on_sides_[face->side.number()] : rule_for(motion, cell, moment.fraction);
  const ReferenceElement &element = *moment.element;
  const std::size_t points = element.weights.size();
  const bool is_middle = moment.fraction == 0.5;
  const double share = motion.step > 0 ? (is_middle ? 4 : 1) / (6 * motion.step) : 0;
  moment.volume.assign(points, 0);
  moment.leak.assign(points, 0);
  moment.flux.assign(points, {});
  with_dimension(dimension_, [&]<int dim>(Constant<dim>) {
    boost::container::small_vector<std::array<Vec<dim>, 2>, 27> nodes; // each one's place and shift
    for (const Offset node : nodes_of(cell))
      nodes.push_back(
          {make_vec<dim>([x = motion.at(node, moment.fraction)](int d) { return x[d]; }),
           view<dim>(motion.end.x)[node] - view<dim>(motion.start.x)[node]});
    for (int d = 0; d < dim; ++d)
      moment.x[d].resize(points);
    for (std::size_t q = 0; q < points; ++q) {
      Vec<dim> x = nodes[0][0];
      Vec<dim> shift;
      Frame<dim> frame;
      for (std::size_t j = 0; j < count_; ++j) {
        const Vec<dim> offset = nodes[j][0] - nodes[0][0];
        x = x + element.values[q * count_ + j] * offset;
        shift = shift + element.values[q * count_ + j] * nodes[j][1];
        unrolled<dim>([&](int a) {
          frame.tangent[a] = frame.tangent[a] + element.gradients[a][q * count_ + j] * offset;
        });
      }
      view<dim>(moment.x).set(static_cast<Offset>(q), x);
      const double weight = element.weights[q] * equation_.domain.chart().weight(x[0]);
      const Vec<dim> flux = (share * weight) * frame.contravariant(shift);
      if (face != nullptr) {
        closed_[face->wall].evaluate(
            arguments_at(moment.x, static_cast<Offset>(q), motion.time + 0.5 * motion.step), 1,
            std::array{&moment.leak[q]});
        moment.leak[q] *= face->side.outward() * flux[face->side.direction];
        continue;
      }
      moment.volume[q] = is_middle ? 0 : weight * frame.jacobian();
      std::ranges::copy(flux.components, moment.flux[q].begin());
    }
  });
}

void ElementStorage::rest_on(const Mesh &mesh) {
  move(mesh, mesh, 0, 0);
}

void ElementStorage::move(const Mesh &start, const Mesh &end, double time, double step) {
  const Motion motion{start, end, time, step};
  moves_ = step > 0;
  has_contents_ = false;
  const int count = moves_ ? 3 : 1;
  const auto measure_all = [&](std::size_t cell, const Face *face, std::size_t first) {
    moments_[cell].resize(first + count);
    for (int k = 0; k < count; ++k) {
      moments_[cell][first + k].fraction = 0.5 * k;
      measure(motion, cell, face, moments_[cell][first + k]);
    }
  };
  for (std::size_t cell = 0; cell < moments_.size(); ++cell) {
    measure_all(cell, nullptr, 0);
    for (int d = 0; d < dimension_; ++d) {
      Interval range;
      for (const Offset node : nodes_of(cell))
        range.include(Interval::between(start.x[d][node], end.x[d][node]));
      regions_[cell].axes[d] = {range.lower + margin * range.width(),
                                range.upper - margin * range.width()};
    }
  }
  for (const Face &face : faces_)
    if (moves_)
      measure_all(face.cell, &face, moments_[face.cell].size());
}

// Beside the axis or a layer, a polynomial of higher degree may have no positive mass.
bool ElementStorage::can_lump(std::size_t cell) const {
  const Moment &moment = last(cell);
  if (degree_ == 1)
    return true;
  if (moment.element != gauss_ || moments_[cell].front().element != gauss_)
    return false;
  const Interval &radius = regions_[cell].axes[0];
  return !equation_.domain.chart().is_radial() || radius.lower > 0.5 * radius.width();
}

void ElementStorage::mark(std::size_t cell) {
  if (is_marked_[cell] || !equation_.features.has(Feature::capacity))
    return;
  Region &region = regions_[cell];
  region.u() = {};
  for (const double value : values_)
    region.u().include(value);
  is_marked_[cell] = enthalpy_.varies_much(region);
}

void ElementStorage::add_moment(const Moment &moment, const Stage &stage,
                                std::span<const Point> upwind, double lumped) {
  const ReferenceElement &element = *moment.element;
  const std::size_t row = table_.enthalpy.size() / moment.volume.size();
  for (std::size_t q = 0; q < moment.volume.size(); ++q) {
    const double *const enthalpy = &table_.enthalpy[q * row];
    const double *const capacity = &table_.capacity[q * row];
    const double *const shape = &element.values[q * count_];

    std::ranges::fill(changes_, 0);
    std::ranges::fill(slopes_, 0);
    for (std::size_t k = 0; k < stage.earlier.size() && row > count_; ++k) {
      const EarlierValue &earlier = stage.earlier[k];
      const double weight = stage.inverse_step * earlier.weight * moment.volume[q] *
                            (moves_ ? 1 - std::abs(earlier.fraction - moment.fraction) : 1);
      for (std::size_t j = 0; j < count_; ++j) {
        changes_[j] += weight * (enthalpy[j] - enthalpy[(k + 1) * count_ + j]);
        slopes_[j] += weight * capacity[j];
      }
    }

    double change = 0;
    double carried = 0;
    for (std::size_t j = 0; j < count_; ++j) {
      const double drift = along(element, dimension_, moment.flux[q], q * count_ + j);
      const double leak = moment.leak[q] * shape[j];
      change += shape[j] * changes_[j];
      carried += leak * enthalpy[j] - drift * (enthalpy[j] - enthalpy[0]);
      by_node_[j] = shape[j] * slopes_[j] + (leak - drift) * capacity[j];
    }

    for (std::size_t i = 0; i < count_; ++i) {
      const double test =
          shape[i] +
          (moment.element == gauss_ ? along(element, dimension_, upwind[q], q * count_ + i) : 0);
      local_.residual[i] += test * (change + carried) + lumped * shape[i] * (changes_[i] - change);
      double *const entries = &local_.matrix[i * count_];
      for (std::size_t j = 0; j < count_; ++j)
        entries[j] += test * by_node_[j] - lumped * shape[i] * shape[j] * slopes_[j];
      entries[i] += lumped * shape[i] * slopes_[i];
    }
  }
}

void ElementStorage::add_ties(const Moment &moment) {
  const ReferenceElement &element = *moment.element;
  const std::size_t row = table_.enthalpy.size() / moment.volume.size();
  for (std::size_t q = 0; q < moment.volume.size(); ++q)
    for (std::size_t j = 0; j < count_; ++j) {
      const double drift = along(element, dimension_, moment.flux[q], q * count_ + j);
      for (std::size_t i = 0; i < count_; ++i) {
        const double weight = -element.values[q * count_ + i] * drift;
        Tie &tie = ties_[i * count_ + j];
        tie.flux += weight * (table_.enthalpy[q * row + j] - table_.enthalpy[q * row + i]);
        tie.by_other += weight * table_.capacity[q * row + j];
        tie.by_own += weight * table_.capacity[q * row + i];
      }
    }
}

// A residual must not grow with a neighbour's value. So of each pair of ties, the one that does
// most is handed to the other node.
void ElementStorage::upwind_ties(double share) {
  const auto pull = [&](std::size_t i, std::size_t j) {
    return ties_[i * count_ + j].by_other + ties_[i * count_ + j].by_own;
  };
  for (std::size_t i = 0; i < count_; ++i)
    for (std::size_t j = 0; j < count_; ++j) {
      if (pull(i, j) <= 0 || std::pair(pull(i, j), i) <= std::pair(pull(j, i), j))
        continue;
      const Tie &tie = ties_[i * count_ + j];
      for (const auto &[row, weight] : {std::pair(i, -share), std::pair(j, share)}) {
        local_.residual[row] += weight * tie.flux;
        local_.matrix[row * count_ + j] += weight * tie.by_other;
        local_.matrix[row * count_ + i] -= weight * tie.by_own;
      }
    }
}

const ElementStorage::Local &ElementStorage::assemble(std::size_t cell, const Stage &stage,
                                                      const Array &u, int iteration,
                                                      std::span<const Point> upwind,
                                                      double lumped) {
  local_.residual.assign(count_, 0);
  local_.matrix.assign(count_ * count_, 0);
  values_.clear();
  for (std::size_t k = 0; k <= stage.earlier.size(); ++k)
    for (const Offset node : nodes_of(cell))
      values_.push_back((k == 0 ? u : *stage.earlier[k - 1].y)[node]);

  is_marked_[cell] = is_marked_[cell] && iteration > 0;
  mark(cell);
  const double share = is_marked_[cell] ? 1 : lumped;
  const bool is_upwinded = moves_ && share > 0;
  ties_.assign(is_upwinded ? count_ * count_ : 0, {});
  for (const Moment &moment : moments_[cell]) {
    const bool has_volume = moment.volume.front() != 0 || moment.volume.back() != 0;
    enthalpy_.tabulate(moment.x, std::span(values_).first(has_volume ? values_.size() : count_),
                       table_);
    add_moment(moment, stage, upwind, share > 0 && can_lump(cell) ? share : 0);
    if (is_upwinded)
      add_ties(moment);
  }
  if (is_upwinded)
    upwind_ties(share);
  return local_;
}

double ElementStorage::integral(std::size_t cell, const Array &u) {
  const Moment &moment = last(cell);
  values_.clear();
  for (const Offset node : nodes_of(cell))
    values_.push_back(u[node]);
  enthalpy_.tabulate(moment.x, values_, table_);
  double total = 0;
  for (std::size_t k = 0; k < table_.enthalpy.size(); ++k)
    total += moment.volume[k / count_] * moment.element->values[k] * table_.enthalpy[k];
  return total;
}

// For degree 1 these are the lumped masses. A higher degree needs them only to guide Newton's
// method.
const Contents &ElementStorage::contents() {
  if (std::exchange(has_contents_, true))
    return contents_;
  contents_.clear();
  for (std::size_t cell = 0; cell < moments_.size(); ++cell) {
    const Moment &moment = last(cell);
    for (std::size_t j = 0; j < count_; ++j) {
      double weight = 0;
      for (std::size_t q = 0; q < moment.volume.size(); ++q) {
        weight += moment.volume[q] * std::abs(moment.element->values[q * count_ + j]);
        if (enthalpy_.varies_in_space() || q + 1 == moment.volume.size())
          contents_.add(nodes_of(cell)[j],
                        {moment.x[0][q], dimension_ > 1 ? moment.x[1][q] : 0,
                         dimension_ > 2 ? moment.x[2][q] : 0},
                        std::exchange(weight, 0));
      }
    }
  }
  return contents_;
}

} // namespace kinemesh::internal
