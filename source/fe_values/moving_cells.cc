#include "moving_cells.h"

#include <deal.II/base/quadrature_lib.h>

namespace kinemesh::internal::fe_values {

template <int dim>
void MovingCells<dim>::Placed::blend(const Placed &start, const Placed &end, double fraction) {
  cells.blend(start.cells, end.cells, fraction);
  nodes.blend(start.nodes, end.nodes, fraction);
}

template <int dim>
MovingCells<dim>::MovingCells(const Domain &domain, const ElementSpace<dim> &space)
    : domain_(domain), space_(space),
      placement_(space.forest(), domain_, static_cast<int>(space.element().degree), Levels::active),
      start_(placement_, space.block()), end_(placement_, space.block()),
      now_(placement_, space.block()) {}

template <int dim>
void MovingCells<dim>::place(const Mesh &flat, double time, Placed &mesh) const {
  mesh.cells.place(flat, time);
  const std::vector<Point> places = domain_.images(flat, space_.points(), time);
  for (Offset node = 0; node < std::ssize(places); ++node)
    mesh.nodes.set_node(node, places[node]);
  for (int d = 0; d < dim && domain_.has_curved_cells() && !domain_.chart().is_periodic(); ++d)
    space_.constrain(mesh.nodes.x[d]);
}

template <int dim>
void MovingCells<dim>::rest_on(const Mesh &flat, double time) {
  place(flat, time, now_);
  accept();
}

template <int dim>
void MovingCells<dim>::begin(const Step &step, const Mesh &end) {
  roll_back();
  moves_ = step.moves();
  step_ = step.size;
  if (moves_)
    place(end, step.time_at(1), end_);
}

template <int dim>
void MovingCells<dim>::go_to(double fraction) {
  if (moves_)
    now_.blend(start_, end_, fraction);
}

// The cofactors are quadratic in time at most, so Simpson's rule gives their mean.
template <int dim>
std::vector<SweptPoint<dim>> MovingCells<dim>::sweep(const dealii::Quadrature<dim> &rule) const {
  std::vector<SweptPoint<dim>> points(space_.cells().size() * rule.size());
  if (!moves_)
    return points;
  const dealii::UpdateFlags geometry = dealii::update_quadrature_points | dealii::update_jacobians;
  dealii::FEValues<dim> before(start_.cells.mapping(), space_.element(), rule, geometry);
  dealii::FEValues<dim> after(end_.cells.mapping(), space_.element(), rule, geometry);
  auto point = points.begin();
  for (const auto &cell : space_.cells()) {
    before.reinit(cell);
    after.reinit(cell);
    for (const unsigned int q : before.quadrature_point_indices()) {
      const dealii::Tensor<2, dim> first = before.jacobian(q);
      const dealii::Tensor<2, dim> last = after.jacobian(q);
      const dealii::Tensor<2, dim> mean =
          (cofactors_of(first) + 4 * cofactors_of<dim>((first + last) / 2) + cofactors_of(last)) /
          6;
      for (int m = 0; m <= dim; ++m)
        point->volumes[m] = determinant(m == dim ? last : first + (last - first) * m / dim);
      point->velocity = (after.quadrature_point(q) - before.quadrature_point(q)) / step_;
      point->mesh_flux = mean * point->velocity;
      ++point;
    }
  }
  return points;
}

template <int dim>
double MovingCells<dim>::integral(const Array &u, const Chart &chart) const {
  dealii::FEValues<dim> values(
      now_.cells.mapping(), space_.element(), dealii::QGauss<dim>(space_.element().degree + 1),
      dealii::update_values | dealii::update_JxW_values | dealii::update_quadrature_points);
  double total = 0;
  Array nodal;
  for (std::size_t cell = 0; cell < space_.cells().size(); ++cell) {
    values.reinit(space_.cells()[cell]);
    space_.gather(cell, u, nodal);
    for (const unsigned int q : values.quadrature_point_indices())
      for (const unsigned int i : values.dof_indices())
        total += nodal[i] * values.shape_value(i, q) * values.JxW(q) *
                 chart.weight(values.quadrature_point(q)[0]);
  }
  return total;
}

template class MovingCells<1>;
template class MovingCells<2>;
template class MovingCells<3>;

} // namespace kinemesh::internal::fe_values
