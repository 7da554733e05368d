#include <kinemesh/equation/subcell_initial.h>
#include <kinemesh/grid/exchange.h>
#include <kinemesh/grid/loops.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

/// Calls visit(index within the cell, offset) for a cell's support points.
template <typename Visit>
void for_each_point(const Block &support, const Index &cell, int degree, const Visit &visit) {
  Range points{{}, {1, 1, 1}};
  std::fill_n(points.end.begin(), support.dimension(), degree + 1);
  for_each_index(points, [&](const Index &i) {
    visit(i, support.offset(
                 {degree * cell[0] + i[0], degree * cell[1] + i[1], degree * cell[2] + i[2]}));
  });
}

Formula density_of(const Equation &equation) {
  const Formula &capacity = equation.components.front().capacity.formula;
  return equation.domain.chart().weight(Formula(Variable::x)) *
         (capacity.depends_on(Variable::u) ? 1 : capacity);
}

} // namespace

SubcellRule SubcellInitialValue::rule_for(const CellShape &shape, const Encloser &roughness,
                                          double time) const {
  SubcellRule rule(roughness, shape, time);
  Array densities = rule.weights;
  densities_.evaluate(arguments_at(rule.x, 0, time), std::ssize(densities),
                      std::array{densities.data()});
  std::ranges::transform(rule.weights, densities, rule.weights.begin(), std::multiplies());
  return rule;
}

double SubcellInitialValue::lumped_mass(const Mesh &mesh, int degree, const Index &point) const {
  Range around = mesh.block.cell_range();
  for (int d = 0; d < mesh.dimension(); ++d)
    around = around.with(d, std::max(0, point[d] - 1) / degree,
                         std::min(point[d] / degree + 1, around.end[d]));
  double total = 0;
  double size = 0;
  for_each_index(around, [&](const Index &cell) {
    const SubcellRule rule = rule_for(CellShape(mesh, cell), layers_, 0);
    for (std::size_t k = 0; k < rule.local.size(); ++k) {
      double share = rule.weights[k];
      for (int d = 0; d < mesh.dimension(); ++d)
        share *= lagrange_weights(degree, rule.local[k][d])[point[d] - degree * cell[d]];
      total += share;
      size += std::abs(share);
    }
  });
  const double least_share =
      std::pow(0.1, mesh.dimension()); // a polynomial may cancel beside the axis or a layer
  return total > least_share * size ? total : 0;
}

SubcellInitialValue::SubcellInitialValue(const Equation &equation, const Block &support)
    : density_(density_of(equation)), densities_({density_}), layers_({density_}),
      with_layers_({equation.components.front().initial.formula, density_}),
      values_({equation.components.front().initial}, equation.dimension),
      roughness_({equation.components.front().initial.formula}), dirichlet_(equation, support),
      keeps_points_(equation.interface || (equation.is_steady() && !equation.may_keep_mass())) {}

void SubcellInitialValue::sample(const Mesh &mesh, const Mesh &support, double time,
                                 Features features, Array &u) {
  const Block &block = support.block;
  values_.evaluate(support, block.node_range(), time, nullptr, std::array{u.data()});
  if (keeps_points_ || !roughness_.can_be_rough() || block.topology() != nullptr)
    return dirichlet_.impose(support, time, u);

  const int degree = block.cells()[0] / mesh.block.cells()[0];
  const Interval seen = range_of(block, u);
  const Interval known = {seen.lower - seen.width(), seen.upper + seen.width()};
  const auto is_known = [&](const Region &region) {
    const Interval range = roughness_(region).range;
    return features == Features::unseen && known.contains(range.lower) &&
           known.contains(range.upper);
  };
  Region whole;
  const Box box = mesh.bounding_box();
  for (int d = 0; d < mesh.dimension(); ++d)
    whole.axes[d] = {box.lower[d], box.upper[d]};
  whole.t() = {time, time};

  Array gains(u.size());
  if (!is_known(whole))
    for (const Index &cell : rough_cells(roughness_, mesh, {}, time))
      if (const CellShape shape(mesh, cell); !is_known(shape.region(shape.whole(), time)))
        add_missing_mass(mesh, block, cell, time, u, gains);
  for (Offset i = 0; i < block.size(); ++i)
    if (gains[i] != 0)
      u[i] += gains[i] / lumped_mass(mesh, degree, block.index(i));
  share_overlap(block, u);
  dirichlet_.impose(support, time, u);
}

// Under a point's hat function, the data exceed its value by some amount. The points at which that
// has the sign of the missing mass share it in proportion.
void SubcellInitialValue::add_missing_mass(const Mesh &mesh, const Block &support,
                                           const Index &cell, double time, const Array &u,
                                           Array &gains) const {
  const int degree = support.cells()[0] / mesh.block.cells()[0];
  const CellShape shape(mesh, cell);
  const SubcellRule rule = rule_for(shape, with_layers_, time);
  Array values = rule.weights;
  values_.evaluate(arguments_at(rule.x, 0, time), std::ssize(values), std::array{values.data()});

  double missing = 0;
  std::vector<std::pair<Offset, double>> excesses;
  for_each_point(support, cell, degree, [&](const Index &point, Offset i) {
    double excess = 0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      double hat = 1;
      double polynomial = 1;
      for (int d = 0; d < shape.dimension; ++d) {
        hat *= std::max(0.0, 1 - std::abs(degree * rule.local[k][d] - point[d]));
        polynomial *= degree == 1 ? 1 : lagrange_weights(degree, rule.local[k][d])[point[d]];
      }
      excess += rule.weights[k] * hat * (values[k] - u[i]);
      missing += rule.weights[k] * (degree == 1 ? hat : polynomial) * (values[k] - u[i]);
    }
    if (degree == 1 || density_.constant() || lumped_mass(mesh, degree, support.index(i)) > 0)
      excesses.emplace_back(i, excess);
  });
  std::erase_if(excesses, [&](const auto &entry) { return !(entry.second * missing > 0); });
  double total = 0;
  for (const auto &[point, excess] : excesses)
    total += excess;
  for (const auto &[point, excess] : excesses)
    gains[point] += missing * (excess / total);
}

} // namespace kinemesh::internal
