#include <kinemesh/base/ranks.h>
#include <kinemesh/mapping/placement.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_fe_field.h>

namespace kinemesh::internal {

template <int dim>
Placement<dim>::Placement(const Forest<dim> &forest, const Domain &domain, int degree,
                          Levels levels)
    : domain_(domain), levels_(levels),
      element_(dealii::FE_Q<dim>(dealii::QIterated<1>(dealii::QTrapezoid<1>(),
                                                      domain.has_curved_cells() ? degree : 1)),
               dim),
      dofs_(forest.triangulation()) {
  dofs_.distribute_dofs(element_);
  if (levels == Levels::all) {
    dofs_.distribute_mg_dofs();
    for (unsigned int level = 0; level < forest.triangulation().n_global_levels(); ++level) {
      std::vector<typename dealii::DoFHandler<dim>::level_cell_iterator> cells;
      if (level < forest.triangulation().n_levels())
        for (const auto &cell : dofs_.mg_cell_iterators_on_level(level))
          if (cell->is_locally_owned_on_level())
            cells.push_back(cell);
      add_nodes(forest, cells, dofs_.locally_owned_mg_dofs(level),
                dealii::DoFTools::extract_locally_relevant_level_dofs(dofs_, level));
    }
    return;
  }

  std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator> cells;
  for (const auto &cell : dofs_.active_cell_iterators())
    if (cell->is_locally_owned())
      cells.push_back(cell);
  const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(dofs_);
  add_nodes(forest, cells, dofs_.locally_owned_dofs(), relevant);
  if (domain.has_curved_cells() && forest.triangulation().has_hanging_nodes()) {
    dealii::DoFTools::make_hanging_node_constraints(dofs_, hanging_.emplace(relevant));
    hanging_->close();
  }
}

template <int dim>
template <typename Cells>
void Placement<dim>::add_nodes(const Forest<dim> &forest, const Cells &cells,
                               const dealii::IndexSet &owned, const dealii::IndexSet &relevant) {
  Nodes &nodes = nodes_.emplace_back(Nodes{std::make_shared<dealii::Utilities::MPI::Partitioner>(
      owned, relevant, forest.triangulation().get_communicator())});
  const dealii::FiniteElement<dim> &scalar = element_.base_element(0);
  std::vector<bool> is_found(owned.n_elements());
  std::vector<dealii::types::global_dof_index> indices(element_.n_dofs_per_cell());
  for (const auto &cell : cells) {
    cell->get_active_or_mg_dof_indices(indices);
    const auto address = forest.address(cell);
    for (unsigned int shape = 0; shape < scalar.n_dofs_per_cell(); ++shape) {
      std::array<unsigned int, dim> entries{};
      for (int d = 0; d < dim; ++d)
        entries[d] =
            nodes.layout->global_to_local(indices[element_.component_to_system_index(d, shape)]);
      if (entries[0] >= is_found.size() || is_found[entries[0]])
        continue;
      is_found[entries[0]] = true;
      nodes.entries.push_back(entries);
      nodes.points.push_back(forest.locate(address, scalar.unit_support_point(shape)));
    }
  }
}

template <int dim>
Placement<dim>::State::State(const Placement &placement)
    : placement_(placement), positions_(placement.nodes_.size()) {
  for (std::size_t level = 0; level < positions_.size(); ++level) {
    positions_[level].reinit(placement.nodes_[level].layout);
    positions_[level].update_ghost_values();
  }
  using Mapping = dealii::MappingFEField<dim, dim, GhostedVector>;
  mapping_ = placement.levels_ == Levels::all
                 ? std::make_unique<Mapping>(placement.dofs_, positions_)
                 : std::make_unique<Mapping>(placement.dofs_, positions_.front());
}

template <int dim>
void Placement<dim>::State::place(const Mesh &flat, double time) {
  for (std::size_t level = 0; level < positions_.size(); ++level) {
    const Nodes &nodes = placement_.nodes_[level];
    const std::vector<Point> places = placement_.domain_.images(flat, nodes.points, time);
    GhostedVector &x = positions_[level];
    x.zero_out_ghost_values();
    for (std::size_t k = 0; k < places.size(); ++k)
      for (int d = 0; d < dim; ++d)
        x.local_element(nodes.entries[k][d]) = places[k][d];
    ranks::agree();
    if (placement_.hanging_)
      placement_.hanging_->distribute(x);
    x.update_ghost_values();
  }
}

template <int dim>
void Placement<dim>::State::blend(const State &start, const State &end, double fraction) {
  for (std::size_t level = 0; level < positions_.size(); ++level) {
    const auto &layout = *placement_.nodes_[level].layout;
    for (unsigned int i = 0; i < layout.locally_owned_size() + layout.n_ghost_indices(); ++i)
      positions_[level].local_element(i) =
          std::lerp(start.positions_[level].local_element(i),
                    end.positions_[level].local_element(i), fraction);
  }
}

template class Placement<1>;
template class Placement<2>;
template class Placement<3>;

} // namespace kinemesh::internal
