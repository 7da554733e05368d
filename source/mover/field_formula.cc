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

void FieldFormula::differentiate(const Mesh &mesh, int field, const Array &values) {
  const auto uses = [&](Variable first, Variable last) {
    return values_.lower_bound(of_field(field, first)) !=
           values_.upper_bound(of_field(field, last));
  };
  const auto keep = [&](Variable of_u, const Array &found) {
    if (uses(of_u, of_u))
      values_[of_field(field, of_u)] = found;
  };
  keep(Variable::u, values);
  if (uses(Variable::u_x, Variable::u_zz))
    node_gradient(mesh, values, gradient_);
  for (int a = 0; a < mesh.dimension(); ++a) {
    keep(first_derivative(a), gradient_[a]);
    if (uses(second_derivative(a, a), second_derivative(a, max_dimension - 1)))
      node_gradient(mesh, gradient_[a], hessian_row_);
    for (int b = a; b < mesh.dimension(); ++b)
      keep(second_derivative(a, b), hessian_row_[b]);
  }
}

void FieldFormula::evaluate(const Mesh &mesh, FunctionRef<const Array &(int)> field, double time,
                            Array &result) {
  const Block &block = mesh.block;
  const Range nodes = block.node_range();
  for (int number = 0; number < std::ssize(flow_field_names); ++number)
    if (values_.lower_bound(of_field(number, Variable::u)) !=
        values_.upper_bound(of_field(number, Variable::u_zz)))
      differentiate(mesh, number, field(number));
  for (auto extreme = values_.lower_bound(Variable::psi_min); extreme != values_.end(); ++extreme) {
    const auto psi = entries(field(stream_field));
    std::fill(extreme->second.begin(), extreme->second.end(),
              extreme->first == Variable::psi_min ? minimum(block, nodes, psi)
                                                  : maximum(block, nodes, psi));
  }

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
