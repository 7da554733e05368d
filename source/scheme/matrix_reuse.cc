#include <kinemesh/scheme/matrix_reuse.h>

namespace kinemesh::internal {

MatrixReuse::MatrixReuse(const std::vector<Coefficient> &terms,
                         const std::vector<Coefficient> &factors)
    : linear_(!any_depends_on(factors, Variable::u)),
      constant_(!any_depends_on(factors, Variable::t)) {
  for (const Coefficient &term : terms) {
    linear_ = linear_ && term.formula.is_affine_in(Variable::u);
    constant_ = constant_ && !term.slope().depends_on(Variable::t);
  }
}

Linearity MatrixReuse::linearity(const Step &step) {
  if (!linear_)
    return Linearity::nonlinear;
  pending_size_ = constant_ && !step.moves() ? step.size : 0;
  const bool unchanged = pending_size_ > 0 && pending_size_ == held_size_;
  held_size_ = 0;
  return unchanged ? Linearity::unchanged : Linearity::linear;
}

} // namespace kinemesh::internal
