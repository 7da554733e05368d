#include "reference_grid.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mapping/mapped_mesh.h>

#include <deal.II/base/qprojector.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe_field.h>
#include <deal.II/lac/vector.h>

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

template <int dim>
class MappedMeshImplementation : public MappedMesh {
public:
  MappedMeshImplementation(const Block &block, int degree)
      : block_(block), grid_(block.cells(), {1, 1, 1}), position_element_(FE_Q<dim>(1), dim),
        position_dofs_(grid_.triangulation()), cell_at_(block.size()) {
    position_dofs_.distribute_dofs(position_element_);
    positions_.reinit(position_dofs_.n_dofs());
    sources_.resize(position_dofs_.n_dofs());
    for (const auto &cell : position_dofs_.active_cell_iterators()) {
      cell_at_[block.offset(grid_.node_at(cell->vertex(0)))] = cell;
      for (const unsigned int v : cell->vertex_indices())
        for (int d = 0; d < dim; ++d)
          sources_[cell->vertex_dof_index(v, d)] = {d,
                                                    block.offset(grid_.node_at(cell->vertex(v)))};
    }
    mapping_ = std::make_unique<MappingFEField<dim>>(position_dofs_, positions_);

    const FE_Q<dim> element{QIterated<1>(QTrapezoid<1>(), degree)};
    add_patch(block.cell_range(), element, QGauss<dim>(degree + 1));
    for (const Wall &wall : walls(dim)) {
      const int layer = wall.side == Side::upper ? block.cells()[wall.direction] - 1 : 0;
      add_patch(block.cell_range().with(wall.direction, layer, layer + 1), element,
                QProjector<dim>::project_to_face(element.reference_cell(),
                                                 QGauss<dim - 1>(degree + 1), wall.number()));
    }
  }

  const std::vector<Patch> &patches() const override { return patches_; }

  void measure(const Mesh &mesh, std::vector<QuadratureGeometry> &geometry) override {
    for (std::size_t dof = 0; dof < sources_.size(); ++dof)
      positions_[dof] = mesh.x[sources_[dof].direction][sources_[dof].node];
    for (std::size_t p = 0; p < patches_.size(); ++p)
      measure(patches_[p], *values_[p], geometry[p]);
  }

private:
  /// The entry of the mesh's arrays that a degree of freedom of the position field shows.
  struct Source {
    int direction;
    Offset node;
  };

  void add_patch(const Range &cells, const FE_Q<dim> &element, const Quadrature<dim> &quadrature) {
    Patch &patch = patches_.emplace_back();
    for_each_index(cells, [&](const Index &cell) { patch.cells.push_back(cell); });
    patch.element = tabulate(element, quadrature);
    values_.push_back(std::make_unique<FEValues<dim>>(*mapping_, position_element_, quadrature,
                                                      update_quadrature_points | update_jacobians));
  }

  void measure(const Patch &patch, FEValues<dim> &values, QuadratureGeometry &geometry) const {
    const Offset points = patch.element.point_count();
    for (Offset slot = 0; slot < patch.batch_count() * batch_size; ++slot) {
      if (slot < std::ssize(patch.cells))
        values.reinit(cell_at_[block_.offset(patch.cells[slot])]);
      for (Offset q = 0; q < points; ++q) {
        const Offset i = (slot / batch_size * points + q) * batch_size + slot % batch_size;
        for (int d = 0; d < dim; ++d) {
          geometry.x[d][i] = values.quadrature_point(q)[d];
          for (int a = 0; a < dim; ++a)
            geometry.tangent[a][d][i] = values.jacobian(q)[d][a];
        }
      }
    }
  }

  Block block_;
  ReferenceGrid<dim> grid_;
  FESystem<dim> position_element_;
  DoFHandler<dim> position_dofs_;
  Vector<double> positions_;
  std::vector<Source> sources_;
  std::vector<typename Triangulation<dim>::cell_iterator> cell_at_;
  std::unique_ptr<MappingFEField<dim>> mapping_;
  std::vector<Patch> patches_;
  std::vector<std::unique_ptr<FEValues<dim>>> values_;
};

} // namespace

QuadratureGeometry Patch::make_geometry(int dimension) const {
  QuadratureGeometry geometry;
  std::fill_n(geometry.x.begin(), dimension,
              Array(batch_count() * element.point_count() * batch_size));
  std::fill_n(geometry.tangent.begin(), dimension, geometry.x);
  return geometry;
}

std::unique_ptr<MappedMesh> MappedMesh::create(const Block &block, int degree) {
  return with_dimension(block.dimension(),
                        [&]<int dim>(Constant<dim>) -> std::unique_ptr<MappedMesh> {
                          return std::make_unique<MappedMeshImplementation<dim>>(block, degree);
                        });
}

} // namespace kinemesh::internal
