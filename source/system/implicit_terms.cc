#include <kinemesh/grid/loops.h>
#include <kinemesh/system/implicit_terms.h>

#include <numeric>

namespace kinemesh::internal {

namespace {

/// A field is known no better than the rounding errors of those that drive it. So its size counts
/// as at least this part of theirs.
constexpr double least_size = 1e-3;

/// As for one field, a derivative that is not finite counts as zero.
Formula finite_derivative(const Formula &formula, Variable variable) {
  const Formula slope = formula.derivative(variable);
  return slope.is_zero() ? slope : if_positive(finite_margin(slope), slope, 0);
}

} // namespace

LinearisedTerms::LinearisedTerms(const std::vector<Formulas> &by_field, int directions,
                                 Variable (*slope)(int, int)) {
  const int fields = static_cast<int>(by_field.size());
  Formulas formulas;
  const auto add = [&](const Formula &formula, const Entry &entry) {
    if (formula.is_zero())
      return;
    formulas.push_back(formula);
    entries.push_back(entry);
  };
  for (int k = 0; k < fields; ++k)
    for (int part = 0; part < std::ssize(by_field[k]); ++part)
      add(by_field[k][part], {k, part});
  values = NodeFormulas(formulas);
  for (std::size_t n = 0, count = formulas.size(); n < count; ++n)
    for (int l = 0; l < fields; ++l)
      for (int a = -1; a < directions; ++a)
        add(finite_derivative(formulas[n], a < 0 ? field_value(l) : slope(l, a)),
            {entries[n].row, entries[n].part, l, a});
  with_derivatives = NodeFormulas(formulas);
}

std::vector<Formulas> wall_outflows(const SystemEquation &equation, const Wall &wall,
                                    const std::vector<Formulas> &fluxes, const Formulas &area) {
  const Formula size = root(dot(area, area));
  const auto condition = [&](int field) -> const BoundaryCondition & {
    return equation.components[field].boundary[wall.number()];
  };
  std::vector<Formulas> terms;
  for (int k = 0; k < equation.field_count(); ++k) {
    Formula out = dot(fluxes[k], area);
    for (int l = 0; l < equation.field_count(); ++l)
      for (int c = 0; c < equation.dimension; ++c)
        out = out.substitute(field_slope(l, c),
                             condition(l).data.formula * if_positive(size, area[c] / size, 0));
    const BoundaryKind kind = condition(k).kind;
    terms.push_back({kind == BoundaryKind::flux    ? -size * condition(k).data.formula
                     : kind == BoundaryKind::value ? Formula()
                                                   : out});
  }
  return terms;
}

Array field_sizes(const Block &block, const Array &fields) {
  Array sizes;
  for (Offset first = 0; first < std::ssize(fields); first += block.size())
    sizes.push_back(maximum(block, block.node_range(),
                            [u = &fields[first]](Offset i) { return std::abs(u[i]); }));
  return sizes;
}

// A field that starts from zero has no size until it has been corrected once.
Array field_scales(const Array &sizes, const Array &strengths) {
  Array scales = sizes;
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    const double *const row = &strengths[k * sizes.size()];
    if (row[k] > 0)
      scales[k] = std::max(sizes[k],
                           least_size *
                               (std::inner_product(sizes.begin(), sizes.end(), row, 0.0) / row[k]));
    if (scales[k] < 1e-150)
      scales[k] = 1;
  }
  return scales;
}

NewtonUpdate relative_update(const Block &block, const Array &correction, const Array &scales) {
  Array changes = field_sizes(block, correction);
  std::ranges::transform(changes, scales, changes.begin(), std::divides());
  return {largest_magnitude(changes)};
}

} // namespace kinemesh::internal
