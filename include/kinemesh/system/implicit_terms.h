// What the implicit stages of a system have in common, whichever way they are made discrete.
#pragma once

#include <kinemesh/solver/newton.h>
#include <kinemesh/system/equation.h>
#include <kinemesh/system/node_formulas.h>

namespace kinemesh::internal {

/// A stage has a good guess. If that does not lead anywhere soon, a shorter step is the cure.
constexpr NewtonRules system_newton_rules{.most_iterations = 12,
                                          .tolerance = 1e-12,
                                          .reduction = 1e-7,
                                          .contraction = 0.1,
                                          .divergence = 4};
constexpr double system_linear_reduction = 1e-7;

/// Of the run's length. Where the error decides the step, it soon grows from there.
constexpr double system_first_step = 1e-6;

/// Variables for a scheme's own use in formulas: some of no field, and one for each field.
constexpr Variable spare(int number) {
  return of_field(spare_field, static_cast<Variable>(static_cast<int>(Variable::u) + number));
}
constexpr Variable known(int field) {
  return of_field(field, Variable::u_min);
}

/// Some formulas, each for the equation of one field, and those of their derivatives that are not
/// zero.
struct LinearisedTerms {
  struct Entry {
    int row;
    int part;        ///< the formula's place among those of its row
    int column = -1; ///< the field by which it is differentiated, if it is
    int slope = -1;  ///< the direction of that field's derivative; none for its value
  };

  /// `slope` names the derivative of a field in each of so many directions.
  explicit LinearisedTerms(const std::vector<Formulas> &by_field, int directions = 0,
                           Variable (*slope)(int field, int direction) = nullptr);

  const NodeFormulas &formulas(Jacobian jacobian) const {
    return jacobian == Jacobian::fresh ? with_derivatives : values;
  }

  std::vector<Entry> entries; ///< the values come first
  NodeFormulas values{{}};
  NodeFormulas with_derivatives{{}};
};

/// For each field, what leaves through that area of a wall. Gradients there are those that the
/// conditions give.
std::vector<Formulas> wall_outflows(const SystemEquation &equation, const Wall &wall,
                                    const std::vector<Formulas> &fluxes, const Formulas &area);

/// The largest magnitude of each of the fields that lie in turn in one array.
Array field_sizes(const Block &block, const Array &fields);

/// The sizes against which the fields' corrections are judged. `strengths` holds, by rows, the
/// largest entry by which each field acts on the equation of each.
Array field_scales(const Array &sizes, const Array &strengths);

/// The largest part of its scale by which a correction changes a field.
NewtonUpdate relative_update(const Block &block, const Array &correction, const Array &scales);

} // namespace kinemesh::internal
