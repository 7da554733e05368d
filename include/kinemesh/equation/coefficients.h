#pragma once

#include <kinemesh/formula/evaluator.h>
#include <kinemesh/grid/mesh.h>

#include <string>
#include <vector>

namespace kinemesh::internal {

/// A formula with the name under which the user knows it.
struct Coefficient {
  std::string name;
  Formula formula;

  bool is_zero() const { return formula.is_zero(); }
  bool depends_on(Variable variable) const { return formula.depends_on(variable); }

  /// d/du, for Jacobians. Where it is not finite, as for sqrt(u) at 0, it is taken as zero: that
  /// may slow Newton's method, but does not change what it converges to.
  Coefficient slope() const;
};

/// The components of a vector, all under one name.
std::vector<Coefficient> named(const std::string &name, const std::vector<Formula> &formulas);

bool all_zero(const std::vector<Coefficient> &coefficients);
bool any_depends_on(const std::vector<Coefficient> &coefficients, Variable variable);

/// Evaluates coefficients together. A value that is not finite throws a NumericalError that names
/// the coefficient and the place.
class CoefficientEvaluator {
public:
  CoefficientEvaluator(std::vector<Coefficient> coefficients, int dimension);

  void evaluate(const Arguments &arguments, Offset count, std::span<double *const> results) const;

  /// Evaluates at a range of nodes. `u` and the results have the mesh's layout.
  void evaluate(const Mesh &mesh, const Range &range, double time, const double *u,
                std::span<double *const> results) const;

  bool depends_on(Variable variable) const { return any_depends_on(coefficients_, variable); }
  bool depends_on_position() const {
    return depends_on(Variable::x) || depends_on(Variable::y) || depends_on(Variable::z);
  }

private:
  std::vector<Coefficient> coefficients_;
  int dimension_;
  Evaluator evaluator_;
};

/// The arguments for points that start at `first` in the arrays of positions.
Arguments arguments_at(const VectorArray &x, Offset first, double time, const double *u = nullptr);

/// The start of each array that is not empty.
std::array<double *, max_dimension> pointers(VectorArray &arrays);

} // namespace kinemesh::internal
