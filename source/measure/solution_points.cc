#include "solution_points.h"

#include <kinemesh/formula/parts.h>
#include <kinemesh/grid/loops.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

constexpr int first_field = static_cast<int>(Variable::u);

std::vector<const Field *> fields_of(const Solution &solution) {
  std::vector<const Field *> fields;
  for (const Field &field : solution.fields)
    fields.push_back(&field);
  return fields;
}

} // namespace

Encloser roughness_of(const Formula &formula) {
  return Encloser(parts_of(formula, [](const Formula &part) {
    for (int k = first_field + 1; k < variable_count; ++k)
      if (part.depends_on(static_cast<Variable>(k)))
        return false;
    return !part.depends_only_on(Variable::t);
  }));
}

std::array<Offset, 1 << max_dimension> corner_points(const Field &field, const Index &cell) {
  if (field.degree == 1)
    return corner_nodes(field.support, cell);
  std::array<Offset, 1 << max_dimension> points{};
  for (int corner = 0; corner < 1 << field.support.dimension(); ++corner)
    points[corner] = field.support.offset(scaled(cell, field.degree)) +
                     field.degree * corner_offset(field.support.strides(), corner);
  return points;
}

SolutionPoints::SolutionPoints(const Solution &solution, std::vector<const Field *> fields)
    : mesh_(solution.mesh), time_(solution.time), fields_(std::move(fields)),
      line_(gauss_rule(fields_.front()->polynomial_degree() + 1)) {}

SolutionPoints::SolutionPoints(const Solution &solution)
    : SolutionPoints(solution, fields_of(solution)) {}

CellShape SolutionPoints::shape_of(const Index &cell, std::optional<Wall> face) const {
  CellShape shape(mesh_, cell, face);
  std::ranges::transform(corner_points(*fields_.front(), cell), shape.values.emplace().begin(),
                         [&](Offset i) { return fields_.front()->values[i]; });
  return shape;
}

void SolutionPoints::add(const CellPoint &point, double weight, std::optional<Wall> face) {
  const Point x = position(mesh_, point);
  points_.push_back(point);
  with_dimension(mesh_.dimension(), [&]<int dim>(Constant<dim>) {
    const Frame<dim> frame = frame_at<dim>(mesh_, point);
    const double measure = face ? norm(frame.normal(face->direction)) : frame.jacobian();
    weights_.push_back(weight * measure * mesh_.block.chart().weight(x[0]));
    for (int d = 0; d < dim; ++d) {
      x_[d].push_back(x[d]);
      if (face)
        columns[normal(d)].push_back(face->outward() * frame.normal(face->direction)[d] / measure);
    }
  });
}

void SolutionPoints::add_rule(const Index &cell, const Encloser &roughness,
                              std::optional<Wall> face) {
  if (roughness.can_be_rough())
    if (const CellShape shape = shape_of(cell, face);
        roughness(shape.region(shape.whole(), time_)).is_rough()) {
      const SubcellRule rule(roughness, shape, time_);
      for (std::size_t k = 0; k < rule.local.size(); ++k)
        add({cell, rule.local[k]}, rule.weights[k] / shape.measure(rule.local[k]), face);
      return;
    }
  const auto is_across = [&](int d) { return face && face->direction == d; };
  Range rule{{}, {1, 1, 1}};
  for (int d = 0; d < mesh_.dimension(); ++d)
    rule.end[d] = is_across(d) ? 1 : static_cast<int>(line_.size());
  for_each_index(rule, [&](const Index &q) {
    CellPoint point{cell, {}};
    double weight = 1;
    for (int d = 0; d < mesh_.dimension(); ++d) {
      point.local[d] = is_across(d) ? static_cast<double>(face->side) : line_[q[d]].position;
      weight *= is_across(d) ? 1 : line_[q[d]].weight;
    }
    add(point, weight, face);
  });
}

void SolutionPoints::add_nodes(const Index &cell) {
  const int degree = fields_.front()->polynomial_degree();
  Range nodes{{}, {1, 1, 1}};
  std::fill_n(nodes.end.begin(), mesh_.dimension(), degree + 1);
  for_each_index(nodes, [&](const Index &i) {
    add({cell, {1.0 * i[0] / degree, 1.0 * i[1] / degree, 1.0 * i[2] / degree}}, 0, {});
  });
}

void SolutionPoints::fill_column(Variable variable) {
  const int number = static_cast<int>(variable) - first_field;
  const Field &field = *fields_.at(number / variables_per_field);
  const int derivative = number % variables_per_field - 1;
  Array &column = columns[variable];
  column.reserve(size());
  with_dimension(mesh_.dimension(), [&]<int dim>(Constant<dim>) {
    for (const CellPoint &point : points_)
      column.push_back(derivative < 0
                           ? field.value(point)
                           : frame_at<dim>(mesh_, point)
                                 .gradient(make_vec<dim>([slopes = field.slopes(point)](int a) {
                                   return slopes[a];
                                 }))[derivative]);
  });
}

Array SolutionPoints::evaluate(const Formula &formula) {
  Array values(size());
  if (values.empty())
    return values;
  std::array<const double *, variable_count> rows{};
  for (int k = first_field; k < variable_count; ++k) {
    const auto variable = static_cast<Variable>(k);
    if (!formula.depends_on(variable))
      continue;
    if (!columns.contains(variable))
      fill_column(variable);
    rows[k] = columns[variable].data();
  }
  Arguments arguments = arguments_at(x_, 0, time_, rows[first_field]);
  arguments.others = rows.data();
  Evaluator({formula}).evaluate(arguments, std::ssize(values), std::array{values.data()});
  return values;
}

double SolutionPoints::integrate(const Formula &formula) {
  return std::inner_product(weights_.begin(), weights_.end(), evaluate(formula).begin(), 0.0);
}

} // namespace kinemesh::internal
