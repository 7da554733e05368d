#include <kinemesh/system/law.h>

namespace kinemesh::internal {

Formulas field_values(std::size_t count) {
  Formulas values(count);
  for (int k = 0; k < std::ssize(values); ++k)
    values[k] = field_value(k);
  return values;
}

Formula at_state(Formula formula, const Formulas &state) {
  for (int k = 0; k < std::min<int>(max_fields, static_cast<int>(state.size())); ++k)
    formula = formula.substitute(field_value(k), state[k]);
  return formula;
}

Formula dot(const Formulas &a, const Formulas &b) {
  Formula total;
  for (std::size_t d = 0; d < a.size(); ++d)
    total = total + a[d] * b[d];
  return total;
}

WaveFan::WaveFan(Riemann kind, const Formula &slowest, const Formula &fastest)
    : speed_(larger(fastest, -slowest)), left_share_(0.5),
      viscosity_(kind == Riemann::rusanov ? 0.5 * speed_ : Formula()) {
  if (kind != Riemann::upwind)
    return;
  const Formula backward = smaller(slowest, 0);
  const Formula forward = larger(fastest, 0);
  left_share_ = if_positive(speed_, forward / (forward - backward), 0.5);
  viscosity_ = -backward * left_share_;
}

} // namespace kinemesh::internal
