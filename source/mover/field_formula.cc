#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mover/field_formula.h>

namespace kinemesh::internal {

FieldFormula::FieldFormula(const Coefficient &formula, const Block &block)
    : evaluator_({formula}, block.dimension()) {
  for (int k = static_cast<int>(Variable::u); k < variable_count; ++k)
    if (formula.depends_on(static_cast<Variable>(k)))
      values_[static_cast<Variable>(k)] = block.make_array();
  if (uses_fields())
    gradient_ = hessian_row_ = block.make_vector_array();
}

bool FieldFormula::uses(int field, Variable first, Variable last) const {
  return values_.lower_bound(of_field(field, first)) != values_.upper_bound(of_field(field, last));
}

void FieldFormula::differentiate(const Mesh &mesh, int field, const Array &values) {
  const auto keep = [&](Variable of_u, const Array &found) {
    if (uses(field, of_u, of_u))
      values_[of_field(field, of_u)] = found;
  };
  keep(Variable::u, values);
  for (const Variable extreme : {Variable::u_min, Variable::u_max})
    if (uses(field, extreme, extreme))
      fill(values_[of_field(field, extreme)],
           extreme == Variable::u_min
               ? minimum(mesh.block, mesh.block.node_range(), entries(values))
               : maximum(mesh.block, mesh.block.node_range(), entries(values)));
  if (uses(field, Variable::u_x, Variable::u_zz))
    node_gradient(mesh, values, gradient_);
  for (int a = 0; a < mesh.dimension(); ++a) {
    keep(first_derivative(a), gradient_[a]);
    if (uses(field, second_derivative(a, a), second_derivative(a, max_dimension - 1)))
      node_gradient(mesh, gradient_[a], hessian_row_);
    for (int b = a; b < mesh.dimension(); ++b)
      keep(second_derivative(a, b), hessian_row_[b]);
  }
}

void FieldFormula::evaluate(const Mesh &mesh, FunctionRef<const Array &(int)> field, double time,
                            Array &result) {
  const Block &block = mesh.block;
  const Range nodes = block.node_range();
  for (int number = 0; number < max_fields; ++number)
    if (uses(number, Variable::u, Variable::u_max))
      differentiate(mesh, number, field(number));

  for_each_row(block, nodes, [&](Offset first, Offset length) {
    std::array<const double *, variable_count> rows{};
    for (const auto &[variable, values] : values_)
      rows[static_cast<int>(variable)] = &values[first];
    Arguments arguments = arguments_at(mesh.x, first, time, rows[static_cast<int>(Variable::u)]);
    arguments.others = rows.data();
    evaluator_.evaluate(arguments, length, std::array{&result[first]});
  });
}

} // namespace kinemesh::internal
