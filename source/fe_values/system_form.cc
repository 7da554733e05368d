#include "system_form.h"

#include <kinemesh/base/ranks.h>

#include <deal.II/base/quadrature_lib.h>

namespace kinemesh::internal::fe_values {

namespace {

const dealii::UpdateFlags needs = dealii::update_values | dealii::update_gradients |
                                  dealii::update_quadrature_points | dealii::update_jacobians |
                                  dealii::update_JxW_values;

// du/dt is rate() u - known(field).
constexpr Variable rate() {
  return spare(0);
}

/// In a cell the nodes' velocity, and on a wall its normal.
constexpr Variable vector_at_point(int direction) {
  return spare(1 + direction);
}

/// F - D grad u
std::vector<Formulas> fluxes_of(const SystemEquation &equation) {
  std::vector<Formulas> fluxes(equation.field_count());
  for (int k = 0; k < equation.field_count(); ++k)
    for (int d = 0; d < equation.dimension; ++d)
      fluxes[k].push_back(equation.components[k].flux[d].formula -
                          equation.components[k].diffusivity.formula * field_slope(k, d));
  return fluxes;
}

std::vector<Formulas> cell_terms(const SystemEquation &equation) {
  std::vector<Formulas> terms = fluxes_of(equation);
  for (int k = 0; k < equation.field_count(); ++k) {
    const Component &u = equation.components[k];
    Formula r =
        u.capacity.formula * (Formula(rate()) * field_value(k) - known(k)) - u.source.formula;
    for (int d = 0; d < equation.dimension; ++d) {
      r = r + (u.velocity[d].formula - u.capacity.formula * vector_at_point(d)) * field_slope(k, d);
      terms[k][d] = -terms[k][d];
    }
    terms[k].insert(terms[k].begin(), r);
  }
  return terms;
}

} // namespace

template <int dim>
SystemForm<dim>::SystemForm(const SystemEquation &equation, const ElementSpace<dim> &space,
                            const MovingCells<dim> &cells)
    : space_(space), cells_(cells), chart_(equation.domain.chart()),
      fields_(equation.field_count()),
      values_(cells.now().cells.mapping(), space.element(),
              dealii::QGauss<dim>(space.element().degree + 1), needs),
      face_values_(cells.now().cells.mapping(), space.element(),
                   dealii::QGauss<dim - 1>(space.element().degree + 1),
                   needs | dealii::update_normal_vectors),
      in_cells_(cell_terms(equation), dim, field_slope), strengths_(Offset{fields_} * fields_),
      residual_(fields_ * values_.dofs_per_cell), matrix_(residual_.size()) {
  Formulas normal(dim);
  for (int d = 0; d < dim; ++d)
    normal[d] = vector_at_point(d);
  for (const Wall &wall : walls(dim))
    on_walls_.emplace_back(chart_.is_periodic(wall.direction)
                               ? std::vector<Formulas>()
                               : wall_outflows(equation, wall, fluxes_of(equation), normal));
  move();
}

template <int dim>
double *SystemForm<dim>::column(Variable variable, unsigned int count) {
  Array &values = columns_[variable];
  values.assign(count, 0);
  bindings_.bind(variable, values.data());
  return values.data();
}

template <int dim>
void SystemForm<dim>::gather(std::size_t cell, const Array &u, int field) {
  space_.gather(cell, std::span(u).subspan(field * space_.block().size()), nodal_);
}

template <int dim>
void SystemForm<dim>::bind_solution(const dealii::FEValuesBase<dim> &values, std::size_t cell,
                                    const Array &u) {
  const unsigned int count = values.n_quadrature_points;
  for (int d = 0; d < dim; ++d) {
    double *const x = column(coordinate(d), count);
    for (const unsigned int q : values.quadrature_point_indices())
      x[q] = values.quadrature_point(q)[d];
  }
  for (int k = 0; k < fields_; ++k) {
    gather(cell, u, k);
    for (int d = -1; d < dim; ++d) {
      double *const out = column(d < 0 ? field_value(k) : field_slope(k, d), count);
      for (const unsigned int i : values.dof_indices())
        for (const unsigned int q : values.quadrature_point_indices())
          out[q] += nodal_[i] * (d < 0 ? values.shape_value(i, q) : values.shape_grad(i, q)[d]);
    }
  }
}

template <int dim>
void SystemForm<dim>::bind_motion(std::size_t cell, const Stage &stage) {
  const unsigned int count = values_.n_quadrature_points;
  const SweptPoint<dim> *const swept = &swept_[cell * count];
  for (int d = 0; d < dim; ++d) {
    double *const w = column(vector_at_point(d), count);
    for (const unsigned int q : values_.quadrature_point_indices())
      w[q] = values_.jacobian(q)[d] * swept[q].mesh_flux / values_.jacobian(q).determinant();
  }
  for (int k = 0; k < fields_; ++k) {
    double *const rates = column(rate(), count);
    double *const past = column(known(k), count);
    for (const auto &[weight, fraction, earlier] : stage.earlier) {
      gather(cell, *earlier, k);
      for (const unsigned int q : values_.quadrature_point_indices()) {
        const double factor = stage.inverse_step * weight *
                              swept[q].growth(stage, fraction, values_.jacobian(q).determinant());
        rates[q] += factor;
        for (const unsigned int i : values_.dof_indices())
          past[q] += factor * nodal_[i] * values_.shape_value(i, q);
      }
    }
  }
}

template <int dim>
void SystemForm<dim>::add_terms(const dealii::FEValuesBase<dim> &values,
                                const LinearisedTerms &terms, Jacobian jacobian) {
  results_.clear();
  terms.formulas(jacobian).evaluate(bindings_, values.n_quadrature_points, results_);
  const auto shape = [&](unsigned int i, unsigned int q, int slope) {
    return slope < 0 ? values.shape_value(i, q) : values.shape_grad(i, q)[slope];
  };
  for (std::size_t n = 0; n < results_.size(); ++n) {
    const auto &[row, part, column, slope] = terms.entries[n];
    for (const unsigned int q : values.quadrature_point_indices()) {
      const double term =
          results_[n][q] * values.JxW(q) * chart_.weight(values.quadrature_point(q)[0]);
      for (const unsigned int i : values.dof_indices()) {
        const double tested = term * shape(i, q, part - 1);
        if (column < 0)
          residual_(fields_ * i + row) += tested;
        for (unsigned int j = 0; j < values.dofs_per_cell && column >= 0; ++j)
          matrix_(fields_ * i + row, fields_ * j + column) += tested * shape(j, q, slope);
      }
    }
  }
}

template <int dim>
void SystemForm<dim>::add_walls(std::size_t number, const Array &u, Jacobian jacobian) {
  const auto &cell = space_.cells()[number];
  for (const unsigned int face : cell->face_indices()) {
    if (!cell->at_boundary(face) || on_walls_[face].entries.empty())
      continue;
    face_values_.reinit(cell, face);
    bind_solution(face_values_, number, u);
    for (int d = 0; d < dim; ++d) {
      double *const normal = column(vector_at_point(d), face_values_.n_quadrature_points);
      for (const unsigned int q : face_values_.quadrature_point_indices())
        normal[q] = face_values_.normal_vector(q)[d];
    }
    add_terms(face_values_, on_walls_[face], jacobian);
  }
}

template <int dim>
void SystemForm<dim>::assemble(const Stage &stage, const Array &u, Jacobian jacobian,
                               LinearSystem &system) {
  bindings_.time = stage.time;
  if (jacobian == Jacobian::fresh)
    std::ranges::fill(strengths_, 0);
  std::vector<dealii::types::global_dof_index> nodes(values_.dofs_per_cell);
  for (std::size_t number = 0; number < space_.cells().size(); ++number) {
    residual_ = 0;
    matrix_ = 0;
    values_.reinit(space_.cells()[number]);
    require_unfolded(values_);
    bind_solution(values_, number, u);
    bind_motion(number, stage);
    add_terms(values_, in_cells_, jacobian);
    add_walls(number, u, jacobian);
    for (std::size_t k = 0; k < strengths_.size(); ++k)
      strengths_[k] = std::max(strengths_[k], std::abs(matrix_(k / fields_, k % fields_)));
    space_.cells()[number]->get_dof_indices(nodes);
    system.add(nodes, residual_, matrix_);
  }
  for (double &strength : strengths_)
    strength = ranks::maximum(strength);
}

template class SystemForm<1>;
template class SystemForm<2>;
template class SystemForm<3>;

} // namespace kinemesh::internal::fe_values
