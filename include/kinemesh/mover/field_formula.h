#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/equation/coefficients.h>

#include <map>

namespace kinemesh::internal {

/// Evaluates a formula in the fields and their derivatives at the nodes of a mesh.
class FieldFormula {
public:
  FieldFormula(const Coefficient &formula, const Block &block);

  bool uses_fields() const { return !values_.empty(); }

  /// `field` gives the node values of the field with that number.
  void evaluate(const Mesh &mesh, FunctionRef<const Array &(int)> field, double time,
                Array &result);

private:
  bool uses(int field, Variable first, Variable last) const;
  void differentiate(const Mesh &mesh, int field, const Array &values);

  CoefficientEvaluator evaluator_;
  std::map<Variable, Array> values_; ///< of the variables that it uses
  VectorArray gradient_;
  VectorArray hessian_row_;
};

} // namespace kinemesh::internal
