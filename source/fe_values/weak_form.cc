#include "weak_form.h"

#include <kinemesh/base/error.h>
#include <kinemesh/base/ranks.h>
#include <kinemesh/mapping/mapped_mesh.h>
#include <kinemesh/scheme/stabilisation.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_dgq.h>

namespace kinemesh::internal::fe_values {

namespace {

using dealii::update_gradients;
using dealii::update_jacobians;
using dealii::update_JxW_values;
using dealii::update_normal_vectors;
using dealii::update_quadrature_points;
using dealii::update_values;

const dealii::UpdateFlags needs = update_values | update_gradients | update_quadrature_points |
                                  update_jacobians | update_JxW_values;

/// b, F and F' for each direction in turn; then D, D', S and S'; then A by rows.
CoefficientEvaluator coefficients_of(const Component &u) {
  const int dimension = static_cast<int>(u.flux.size());
  std::vector<Coefficient> all;
  for (int d = 0; d < dimension; ++d)
    all.insert(all.end(), {u.velocity[d], u.flux[d], u.flux[d].slope()});
  all.insert(all.end(), {u.forward_diffusivity(), u.forward_diffusivity().slope(), u.source,
                         u.source.slope()});
  all.insert(all.end(), u.anisotropy.begin(), u.anisotropy.end());
  return {all, dimension};
}

template <int dim>
std::vector<Point> points_of(const dealii::Quadrature<dim> &rule) {
  std::vector<Point> points(rule.size());
  for (unsigned int q = 0; q < rule.size(); ++q)
    rule.point(q).unroll(points[q].begin(), points[q].begin() + dim);
  return points;
}

} // namespace

template <int dim>
WeakForm<dim>::WeakForm(const Equation &equation, const ElementSpace<dim> &space,
                        const Mapping &mapping, ElementStorage *storage)
    : equation_(equation), space_(space), storage_(storage),
      has_tensor_(!equation.scalar().anisotropy.empty()),
      degree_(static_cast<int>(space.element().degree)),
      values_(mapping, space.element(), dealii::QGauss<dim>(degree_ + 1), needs),
      face_values_(mapping, space.element(), dealii::QGauss<dim - 1>(degree_ + 1),
                   needs | update_normal_vectors),
      coefficients_(coefficients_of(equation.scalar())),
      subcell_(equation, equation.scalar().source, degree_, points_of(values_.get_quadrature())),
      differentiation_(values_.n_quadrature_points),
      in_step_(space.cells().size() * values_.n_quadrature_points),
      roughness_(can_form_shocks(equation.scalar()) ? space.cells().size() : 0),
      terms_(values_.n_quadrature_points), linear_(terms_.size()), cofactors_(terms_.size()),
      upwind_(terms_.size()), fluxes_(terms_.size()), excess_(terms_.size()),
      residual_(values_.dofs_per_cell), matrix_(values_.dofs_per_cell) {
  for (const BoundaryCondition &condition : equation.scalar().boundary) {
    wall_coefficients_.push_back(coefficients_of(equation.scalar().on_wall(condition)));
    // On a mesh file the faces of a cell may be turned, and their data may hold the normal.
    if (equation.domain.geometry() == nullptr)
      on_faces_.emplace_back(equation, condition.data, degree_,
                             tabulate_element(dim, degree_, condition.wall).points);
  }

  constexpr double rounding = 1e-10;
  const dealii::FE_DGQArbitraryNodes<dim> in_gauss_points{dealii::QGauss<1>(degree_ + 1)};
  for (const unsigned int q : values_.quadrature_point_indices())
    for (const unsigned int k : values_.quadrature_point_indices())
      if (const Vector slope = in_gauss_points.shape_grad(k, values_.get_quadrature().point(q));
          slope.norm() > rounding)
        differentiation_[q].emplace_back(k, slope);
}

// The cofactors are at most quadratic in time, so Simpson's rule gives their mean exactly. The
// divergence of the mesh flux is then the change of J, and mass is conserved.
template <int dim>
void WeakForm<dim>::move(const MovingCells<dim> &cells) {
  std::ranges::transform(cells.sweep(values_.get_quadrature()), in_step_.begin(),
                         [](const SweptPoint<dim> &point) { return PointInStep{point}; });
}

template <int dim>
void WeakForm<dim>::rest() {
  std::ranges::fill(in_step_, PointInStep());
}

template <int dim>
void WeakForm<dim>::evaluate(const dealii::FEValuesBase<dim> &values,
                             const CoefficientEvaluator &coefficients, double time) {
  // The formulas take a column for each of u, x and the normal, and give one for each coefficient.
  constexpr int inputs = 1 + 2 * dim;
  constexpr int outputs = 3 * dim + 4 + dim * dim;
  const unsigned int count = values.n_quadrature_points;
  const auto column = [&](int k) { return &columns_[k * count]; };
  columns_.resize((inputs + outputs) * count);
  at_.assign(count, {});
  for (const unsigned int q : values.quadrature_point_indices()) {
    for (const unsigned int i : values.dof_indices()) {
      at_[q].u += nodal_[i] * values.shape_value(i, q);
      at_[q].gradient += nodal_[i] * values.shape_grad(i, q);
    }
    column(0)[q] = at_[q].u;
    for (int d = 0; d < dim; ++d) {
      column(1 + d)[q] = values.quadrature_point(q)[d];
      column(1 + dim + d)[q] = &values == &face_values_ ? values.normal_vector(q)[d] : 0;
    }
  }

  std::array<const double *, variable_count> normal{};
  Arguments arguments{.t = time, .u = column(0), .others = normal.data()};
  std::array<double *, outputs> results{};
  for (int d = 0; d < dim; ++d) {
    arguments.x[d] = column(1 + d);
    normal[static_cast<int>(first_derivative(d))] = column(1 + dim + d);
  }
  for (int k = 0; k < outputs; ++k)
    results[k] = column(inputs + k);
  coefficients.evaluate(arguments, count, results);

  for (const unsigned int q : values.quadrature_point_indices()) {
    PointValues &at = at_[q];
    const auto *result = results.begin();
    for (int d = 0; d < dim; ++d)
      for (Vector *const vector : {&at.velocity, &at.flux, &at.flux_slope})
        (*vector)[d] = (*result++)[q];
    for (double *const value :
         {&at.diffusivity, &at.diffusivity_slope, &at.source, &at.source_slope})
      *value = (*result++)[q];
    for (int k = 0; k < dim * dim && has_tensor_; ++k)
      at.anisotropy[k / dim][k % dim] = (*result++)[q];
  }
}

template <int dim>
void WeakForm<dim>::replace_rough_data(const dealii::FEValuesBase<dim> &values,
                                       std::optional<Wall> face, const SubcellValues &subcell,
                                       double time) {
  if (!subcell.source_roughness().can_be_rough() && (face || !subcell.layers().can_be_rough()))
    return;
  CellShape shape(dim, face);
  const auto corners = values.get_mapping().get_vertices(values.get_cell());
  for (int k = 0; k < shape.corner_count(); ++k)
    corners[k].unroll(shape.corners[k].begin(), shape.corners[k].begin() + dim);
  const Region region = shape.region(shape.whole(), time);
  const auto replace = [&](double PointValues::*value, double PointValues::*slope,
                           const auto &action) {
    std::array<Array, 3> columns;
    for (const PointValues &at : at_) {
      columns[0].push_back(at.u);
      columns[1].push_back(at.*value);
      columns[2].push_back(at.*slope);
    }
    action(SubcellValues::Columns{columns[0], columns[1], columns[2]});
    for (std::size_t q = 0; q < at_.size(); ++q)
      std::tie(at_[q].*value, at_[q].*slope) = std::pair(columns[1][q], columns[2][q]);
  };
  if (subcell.source_roughness()(region).is_rough())
    replace(&PointValues::source, &PointValues::source_slope, [&](const auto &columns) {
      subcell.replace_source(subcell.weigh(shape, time), time, columns);
    });
  if (!face && subcell.layers()(region).is_rough())
    replace(&PointValues::diffusivity, &PointValues::diffusivity_slope,
            [&](const auto &columns) { subcell.replace_diffusivity(shape, time, columns); });
}

template <int dim>
void WeakForm<dim>::find_roughness(const Array &u) {
  const Topology &topology = *space_.block().topology();
  Array kinks(u.size());
  for (const auto &[before, node, after] : topology.lines)
    kinks[node] = std::max(kinks[node], std::abs(u[before] - 2 * u[node] + u[after]));

  double highest = -std::numeric_limits<double>::infinity();
  double lowest = -highest;
  std::ranges::fill(roughness_, 0);
  for (int cell = 0; cell < topology.cell_count(); ++cell)
    for (int corner = 0; corner < 1 << dim; ++corner) {
      const int node = topology.corner(cell, corner);
      roughness_[cell] = std::max(roughness_[cell], kinks[node]);
      highest = std::max(highest, u[node]);
      lowest = std::min(lowest, u[node]);
    }
  highest = ranks::maximum(highest);
  const double range = highest + ranks::maximum(-lowest);
  for (double &value : roughness_)
    value = roughness_of(value, range, degree_);
}

// Speeds are measured in the cell's own coordinates, so a stretched cell has its own size in each
// direction.
template <int dim>
void WeakForm<dim>::stabilise(const PointValues &at, unsigned int q, double roughness,
                              PointInStep &kept) const {
  const Vector waves = cofactors_[q] * at.flux_slope;
  const Vector flow = cofactors_[q] * at.velocity + waves - kept.mesh_flux;
  const double speed = flow.norm();
  const Vector along = speed > 0 ? flow / speed : flow;
  const Vector across = along * cofactors_[q];
  const double conductance =
      at.diffusivity * (across * conducted(at, across)) / values_.jacobian(q).determinant();
  const double wave_speed = std::max(speed, waves.norm());
  kept.upwind =
      upwinding_for(equation_) / degree_ * unresolved_share(speed, conductance, degree_) * along;
  kept.viscosity =
      roughness / degree_ * wave_speed * unresolved_share(wave_speed, conductance, degree_);
}

template <int dim>
void WeakForm<dim>::find_terms(std::size_t cell, const Stage &stage, bool stabilise_anew) {
  const std::span kept(&in_step_[cell * terms_.size()], terms_.size());
  is_upwinded_ = false;
  for (const unsigned int q : values_.quadrature_point_indices()) {
    const PointValues &at = at_[q];
    const Matrix tangents = values_.jacobian(q);
    const double volume = determinant(tangents);
    cofactors_[q] = cofactors_of(tangents);
    if (stage.has_exact_motion())
      kept[q].mesh_flux = cofactors_[q] * kept[q].velocity;
    if (stabilise_anew)
      stabilise(at, q, roughness_.empty() ? 0 : roughness_[cell], kept[q]);
    upwind_[q] = tangents * kept[q].upwind;
    is_upwinded_ = is_upwinded_ || upwind_[q].norm_square() > 0;

    const Vector relative_velocity = at.velocity - tangents * kept[q].mesh_flux / volume;
    Matrix diffusion = kept[q].viscosity / volume * tangents * transpose(tangents);
    if (has_tensor_)
      diffusion += at.diffusivity * at.anisotropy;
    for (int d = 0; d < dim && !has_tensor_; ++d)
      diffusion[d][d] += at.diffusivity;
    terms_[q] = {relative_velocity * at.gradient - at.source, diffusion * at.gradient - at.flux};
    linear_[q] = {
        {-at.source_slope, at.diffusivity_slope * conducted(at, at.gradient) - at.flux_slope},
        relative_velocity,
        diffusion};
  }

  // Only differences of u appear, so a constant stays constant however the mesh moves.
  for (const auto &[weight, fraction, earlier] :
       stage.earlier.first(storage_ != nullptr ? 0 : stage.earlier.size())) {
    space_.gather(cell, *earlier, earlier_);
    for (const unsigned int q : values_.quadrature_point_indices()) {
      double change = at_[q].u;
      for (const unsigned int i : values_.dof_indices())
        change -= earlier_[i] * values_.shape_value(i, q);
      const double rate = stage.inverse_step * weight *
                          kept[q].growth(stage, fraction, values_.jacobian(q).determinant());
      terms_[q].r += rate * change;
      linear_[q].by_value.r += rate;
    }
  }
}

/// Of the polynomial that interpolates fluxes_ in the Gauss points. That needs no second
/// derivatives of u, of the mapping or of the formulas.
template <int dim>
double WeakForm<dim>::divergence(const std::vector<Vector> &fluxes, unsigned int q) const {
  double total = 0;
  for (const auto &[k, slope] : differentiation_[q])
    total += slope * fluxes[k];
  return total / values_.jacobian(q).determinant();
}

template <int dim>
void WeakForm<dim>::test(std::span<const Terms> terms, std::span<const double> excess,
                         double *result, std::size_t stride) {
  for (unsigned int q = 0; q < terms.size() && is_upwinded_; ++q)
    fluxes_[q] = cofactors_[q] * terms[q].s;
  for (const unsigned int q : values_.quadrature_point_indices()) {
    auto [r, s] = terms[q];
    if (is_upwinded_)
      s += upwind_[q] * (r - divergence(fluxes_, q) - (excess.empty() ? 0 : excess[q]));
    for (const unsigned int i : values_.dof_indices())
      result[i * stride] +=
          (r * values_.shape_value(i, q) + s * values_.shape_grad(i, q)) * values_.JxW(q);
  }
}

template <int dim>
void WeakForm<dim>::add_cell(bool with_matrix) {
  // In 3D the interpolated cofactors are not free of divergence, so a constant flux would seem to
  // have one. That is taken out again.
  std::ranges::fill(excess_, 0);
  for (int d = 0; d < dim && dim == 3 && is_upwinded_; ++d) {
    for (const unsigned int q : values_.quadrature_point_indices())
      fluxes_[q] = transpose(cofactors_[q])[d];
    for (const unsigned int q : values_.quadrature_point_indices())
      excess_[q] += at_[q].flux[d] * divergence(fluxes_, q);
  }
  test(terms_, excess_, residual_.data(), 1);

  for (unsigned int j = 0; j < matrix_.n() && with_matrix; ++j) {
    for (const unsigned int q : values_.quadrature_point_indices()) {
      const auto &[by_value, r_by_gradient, s_by_gradient] = linear_[q];
      const double value = values_.shape_value(j, q);
      const Vector &gradient = values_.shape_grad(j, q);
      terms_[q] = {by_value.r * value + r_by_gradient * gradient,
                   by_value.s * value + s_by_gradient * gradient};
    }
    test(terms_, {}, &matrix_(0, j), matrix_.n());
  }
}

template <int dim>
void WeakForm<dim>::add_storage(std::size_t cell, const Stage &stage, const Array &u,
                                int iteration) {
  std::vector<Point> upwind(terms_.size());
  for (std::size_t q = 0; q < upwind.size(); ++q)
    in_step_[cell * upwind.size() + q].upwind.unroll(upwind[q].begin(), upwind[q].begin() + dim);
  const auto &[residual, matrix] = storage_->assemble(cell, stage, u, iteration, upwind, 0);
  const std::vector<unsigned int> &shapes = space_.shapes();
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    residual_(shapes[i]) += residual[i];
    for (std::size_t j = 0; j < shapes.size(); ++j)
      matrix_(shapes[i], shapes[j]) += matrix[i * shapes.size() + j];
  }
}

template <int dim>
void WeakForm<dim>::add_walls(const typename ElementSpace<dim>::Cell &cell, double time,
                              bool with_matrix) {
  const std::vector<BoundaryCondition> &conditions = equation_.scalar().boundary;
  for (const unsigned int face : cell->face_indices())
    for (std::size_t k = 0; k < conditions.size() && cell->at_boundary(face); ++k) {
      if (conditions[k].kind == BoundaryKind::value ||
          conditions[k].kind == BoundaryKind::periodic ||
          conditions[k].number != space_.forest().wall(cell, face))
        continue;
      face_values_.reinit(cell, face);
      evaluate(face_values_, wall_coefficients_[k], time);
      if (!on_faces_.empty())
        replace_rough_data(face_values_, walls(dim)[face], on_faces_[k], time);
      add_wall(face, with_matrix);
    }
}

// The flux is F . n - D g where du/dn = g is given; a tensor adds a part from the gradient along
// the wall. See inflow_penalty() for the term k (du/dn - g).
template <int dim>
void WeakForm<dim>::add_wall(unsigned int face, bool with_matrix) {
  const dealii::FEFaceValues<dim> &values = face_values_;
  for (const unsigned int q : values.quadrature_point_indices()) {
    const PointValues &at = at_[q];
    const Vector &normal = values.normal_vector(q);
    const double depth = 1 / invert(Matrix(values.jacobian(q)))[face / 2].norm();
    const double inflow = -(normal * (at.velocity + at.flux_slope));
    const double normal_part = has_tensor_ ? normal * conducted(at, normal) : 1;
    const Vector oblique = conducted(at, normal) - normal_part * normal;
    const double diffusivity = normal_part * at.diffusivity;
    const double k = unresolved_share(inflow, diffusivity / depth, degree_) * inflow * depth *
                     inflow_penalty(degree_);
    const Vector by_gradient = k * normal - at.diffusivity * oblique;
    const double flux =
        at.flux * normal + by_gradient * at.gradient - (diffusivity + k) * at.source;
    const double by_value =
        at.flux_slope * normal -
        at.diffusivity_slope * (normal_part * at.source + oblique * at.gradient) -
        (diffusivity + k) * at.source_slope;
    for (const unsigned int i : values.dof_indices()) {
      const double weight = values.shape_value(i, q) * values.JxW(q);
      residual_(i) += flux * weight;
      for (unsigned int j = 0; j < matrix_.n() && with_matrix; ++j)
        matrix_(i, j) +=
            (by_value * values.shape_value(j, q) + by_gradient * values.shape_grad(j, q)) * weight;
    }
  }
}

template <int dim>
void WeakForm<dim>::assemble_cell(std::size_t number, const Stage &stage, const Array &u,
                                  int iteration, bool with_matrix) {
  const auto &cell = space_.cells()[number];
  residual_ = 0;
  matrix_ = 0;
  space_.gather(number, u, nodal_);
  values_.reinit(cell);
  require_unfolded(values_);
  evaluate(values_, coefficients_, stage.time);
  replace_rough_data(values_, {}, subcell_, stage.time);
  find_terms(number, stage, iteration == 0 && stage.may_stabilise(!roughness_.empty()));
  add_cell(with_matrix);
  if (storage_ != nullptr && !stage.earlier.empty())
    add_storage(number, stage, u, iteration);
  add_walls(cell, stage.time, with_matrix);
}

template <int dim>
void WeakForm<dim>::take_first_stage(const Stage &stage, const Array &u) {
  if (can_form_shocks(equation_.scalar()))
    find_roughness(u);
  first_residuals_.resize(space_.cells().size());
  for (std::size_t number = 0; number < space_.cells().size(); ++number) {
    assemble_cell(number, stage, u, 0, false);
    first_residuals_[number] = residual_;
  }
}

template <int dim>
void WeakForm<dim>::assemble(const Stage &stage, const Array &u, int iteration,
                             LinearSystem &system) {
  if (iteration == 0 && can_form_shocks(equation_.scalar()) && stage.may_stabilise(true))
    find_roughness(u);
  std::vector<dealii::types::global_dof_index> indices(values_.dofs_per_cell);
  for (std::size_t number = 0; number < space_.cells().size(); ++number) {
    assemble_cell(number, stage, u, iteration, system.wants_matrix());
    if (stage.first_share)
      residual_.add(*stage.first_share, first_residuals_[number]);
    space_.cells()[number]->get_dof_indices(indices);
    system.add(indices, residual_, matrix_);
  }
}

template class WeakForm<1>;
template class WeakForm<2>;
template class WeakForm<3>;

} // namespace kinemesh::internal::fe_values
