#include <kinemesh/grid/tensor.h>
#include <kinemesh/mapping/mapped_mesh.h>

#include <deal.II/base/qprojector.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>

namespace kinemesh::internal {
namespace {

using namespace dealii;

template <int dim>
ReferenceElement tabulate(const FE_Q<dim> &element, const Quadrature<dim> &quadrature) {
  ReferenceElement table;
  table.shape_count = static_cast<int>(element.n_dofs_per_cell());
  table.weights = quadrature.get_weights();
  for (const auto &point : quadrature.get_points()) {
    table.points.emplace_back();
    for (int d = 0; d < dim; ++d)
      table.points.back()[d] = point[d];
    for (const unsigned int shape : element.get_poly_space_numbering_inverse()) {
      table.values.push_back(element.shape_value(shape, point));
      for (int d = 0; d < dim; ++d)
        table.gradients[d].push_back(element.shape_grad(shape, point)[d]);
    }
  }
  return table;
}

} // namespace

ReferenceElement tabulate_element(int dimension, int degree, std::optional<Wall> face) {
  return with_dimension(dimension, [&]<int dim>(Constant<dim>) {
    const FE_Q<dim> element{QIterated<1>(QTrapezoid<1>(), degree)};
    if (!face)
      return tabulate(element, QGauss<dim>(degree + 1));
    return tabulate(element,
                    QProjector<dim>::project_to_face(element.reference_cell(),
                                                     QGauss<dim - 1>(degree + 1), face->number()));
  });
}

} // namespace kinemesh::internal
