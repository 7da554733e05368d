#include "element_space.h"

#include <kinemesh/base/ranks.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/solution_transfer.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/numerics/solution_transfer.h>

namespace kinemesh::internal::fe_values {

using Indices = std::vector<dealii::types::global_dof_index>;

// The support points are evenly spaced, so that those of a cell are among those of its children.
template <int dim>
ElementSpace<dim>::ElementSpace(const Equation &equation, const Block &base, int degree)
    : wall_count_(equation.components.front().boundary.back().number + 1),
      forest_(equation.domain, base, Forest<dim>::Holder::all_ranks, Levels::active),
      element_(dealii::QIterated<1>(dealii::QTrapezoid<1>(), degree)),
      shapes_(element_.get_poly_space_numbering_inverse()), dofs_(forest_.triangulation()) {
  distribute();
}

template <int dim>
void ElementSpace<dim>::list_cells(const typename dealii::DoFHandler<dim>::cell_iterator &cell) {
  if (cell->is_active() && cell->is_locally_owned())
    cells_.emplace_back(cell);
  for (unsigned int child = 0; child < cell->n_children(); ++child)
    list_cells(cell->child(child));
}

template <int dim>
void ElementSpace<dim>::join_seams() {
  for (int d = 0; d < dim; ++d) {
    if (!forest_.block().chart().is_periodic(d))
      continue;
    if constexpr (dim > 1) {
      dealii::DoFTools::make_periodicity_constraints(dofs_, 2 * d, 2 * d + 1, d, hanging_);
    } else {
      const auto last = cells_.back()->vertex_dof_index(1, 0);
      hanging_.add_line(last);
      hanging_.add_entry(last, cells_.front()->vertex_dof_index(0, 0), 1);
    }
  }
}

// Cells and unknowns are ordered by their place and not by their history, so that a resumed run
// repeats the arithmetic of one that went on.
template <int dim>
void ElementSpace<dim>::distribute() {
  dofs_.distribute_dofs(element_);
  dealii::DoFRenumbering::hierarchical(dofs_);
  cells_.clear();
  for (const auto &tree : dofs_.cell_iterators_on_level(0))
    list_cells(tree);

  relevant_ = dealii::DoFTools::extract_locally_relevant_dofs(dofs_);
  layout_ = std::make_shared<dealii::Utilities::MPI::Partitioner>(
      dofs_.locally_owned_dofs(), relevant_, forest_.triangulation().get_communicator());
  hanging_.reinit(relevant_);
  dealii::DoFTools::make_hanging_node_constraints(dofs_, hanging_);
  join_seams();
  hanging_.close();
  const auto own_hanging = std::ranges::count_if(
      hanging_.get_lines(), [&](const auto &line) { return layout_->in_local_range(line.index); });
  unknown_count_ = dofs_.n_dofs() - std::lround(ranks::sum(static_cast<double>(own_hanging)));

  Topology topology{.dimension = dim,
                    .degree = static_cast<int>(element_.degree),
                    .node_count = static_cast<int>(relevant_.n_elements()),
                    .owned_nodes = static_cast<int>(layout_->locally_owned_size()),
                    .lines = lines()};
  for (int node = 0; node < topology.node_count; ++node)
    topology.labels.push_back(layout_->local_to_global(node));
  for (int wall = 0; wall < wall_count_; ++wall)
    topology.wall_nodes.push_back(wall_nodes(wall));

  Indices indices(shapes_.size());
  for (const Cell &cell : cells_) {
    cell->get_dof_indices(indices);
    for (const unsigned int shape : shapes_)
      topology.nodes.push_back(layout_->global_to_local(indices[shape]));
  }
  points_.resize(topology.node_count);
  for (const Cell &cell : dofs_.active_cell_iterators()) {
    if (cell->is_artificial())
      continue;
    cell->get_dof_indices(indices);
    const auto address = forest_.address(cell);
    for (const unsigned int shape : shapes_)
      points_[layout_->global_to_local(indices[shape])] =
          forest_.locate(address, element_.unit_support_point(shape));
  }
  block_.emplace(std::make_shared<const Topology>(std::move(topology)), forest_.block().chart());
}

// Only the owner of a node sees all faces around it.
template <int dim>
std::vector<int> ElementSpace<dim>::wall_nodes(int wall) const {
  Array is_on_wall(relevant_.n_elements());
  Indices indices(element_.n_dofs_per_face());
  for (const Cell &cell : dofs_.active_cell_iterators())
    for (const unsigned int face : cell->face_indices())
      if (!cell->is_artificial() && cell->at_boundary(face) && forest_.wall(cell, face) == wall) {
        cell->face(face)->get_dof_indices(indices, cell->active_fe_index());
        for (const auto index : indices)
          is_on_wall[layout_->global_to_local(index)] = 1;
      }
  is_on_wall = to_array(to_vector(is_on_wall));
  std::vector<int> nodes;
  for (int node = 0; node < std::ssize(is_on_wall); ++node)
    if (is_on_wall[node] > 0)
      nodes.push_back(node);
  return nodes;
}

template <int dim>
std::vector<std::array<int, 3>> ElementSpace<dim>::lines() const {
  const auto node = [&](const auto &cell, unsigned int corner) {
    return static_cast<int>(layout_->global_to_local(cell->vertex_dof_index(corner, 0)));
  };
  std::array<std::vector<int>, 2 * dim> corners_on;
  for (const Wall &side : walls(dim))
    corners_on[side.number()] = face_corners(dim, side);

  std::vector<std::array<int, 3>> all;
  for (const Cell &cell : dofs_.active_cell_iterators())
    for (const unsigned int face : cell->face_indices()) {
      if (cell->is_artificial() || cell->at_boundary(face))
        continue;
      const auto other = cell->neighbor(face);
      if (other->level() != cell->level() || other->index() < cell->index() ||
          other->has_children() || other->is_artificial())
        continue;
      const unsigned int other_face = cell->neighbor_of_neighbor(face);
      for (const int corner : corners_on[face]) {
        const int same = *std::ranges::find(corners_on[other_face], cell->vertex_index(corner),
                                            [&](int k) { return other->vertex_index(k); });
        const int before = node(cell, corner ^ (1 << face / 2));
        const int after = node(other, same ^ (1 << other_face / 2));
        all.push_back({std::min(before, after), node(cell, corner), std::max(before, after)});
      }
    }
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

template <int dim>
void ElementSpace<dim>::gather(std::size_t cell, std::span<const double> u, Array &values) const {
  const std::span<const int> nodes = block_->topology()->nodes_of(static_cast<Offset>(cell));
  values.resize(nodes.size());
  for (std::size_t k = 0; k < nodes.size(); ++k)
    values[shapes_[k]] = u[nodes[k]];
}

template <int dim>
GhostedVector ElementSpace<dim>::to_vector(const Array &u) const {
  ranks::agree();
  GhostedVector vector = make_vector();
  std::copy_n(u.begin(), layout_->locally_owned_size(), vector.begin());
  vector.update_ghost_values();
  return vector;
}

template <int dim>
Array ElementSpace<dim>::to_array(const GhostedVector &vector) const {
  vector.update_ghost_values();
  return {vector.begin(), vector.begin() + relevant_.n_elements()};
}

template <int dim>
void ElementSpace<dim>::show(const Array &u, Field &field) const {
  std::vector<NodeValue> values;
  for (int k = 0; k < block_->topology()->owned_nodes; ++k)
    if (const auto node = forest_.node_at(points_[k], field.degree))
      values.push_back({*node, u[k]});
  deliver_to_nodes(field.support, values, field.values);
}

template <int dim>
void ElementSpace<dim>::constrain(Array &u) const {
  if (unknown_count_ == static_cast<long>(dofs_.n_dofs()))
    return;
  GhostedVector vector = to_vector(u);
  vector.zero_out_ghost_values();
  hanging_.distribute(vector);
  u = to_array(vector);
}

template <int dim>
void ElementSpace<dim>::refine(Array &u) {
  const GhostedVector before = to_vector(u);
  forest_.prepare_refinement();
  std::conditional_t<dim == 1, dealii::SolutionTransfer<dim, GhostedVector>,
                     dealii::parallel::distributed::SolutionTransfer<dim, GhostedVector>>
      transfer(dofs_);
  transfer.prepare_for_coarsening_and_refinement(before);
  forest_.triangulation().execute_coarsening_and_refinement();
  distribute();

  GhostedVector after = make_vector();
  if constexpr (dim == 1)
    transfer.interpolate(before, after);
  else
    transfer.interpolate(after);
  u = to_array(after);
  constrain(u);
}

template <int dim>
void ElementSpace<dim>::keep(Archive &archive, Array &u) {
  std::map<typename Forest<dim>::Address, Array> values;
  for (std::size_t cell = 0; cell < cells_.size() && !archive.is_loading(); ++cell)
    for (Offset first = 0; first < std::ssize(u); first += block_->size())
      for (const int node : block_->topology()->nodes_of(static_cast<Offset>(cell)))
        values[forest_.address(cells_[cell])].push_back(u[first + node]);
  forest_.keep(archive, values);
  if (!archive.is_loading())
    return;

  distribute();
  u.clear();
  for (std::size_t first = 0; first < values.begin()->second.size(); first += shapes_.size()) {
    Array own = block_->make_array();
    for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
      const double *value = &values.at(forest_.address(cells_[cell]))[first];
      for (const int node : block_->topology()->nodes_of(static_cast<Offset>(cell)))
        own[node] = *value++;
    }
    std::ranges::copy(to_array(to_vector(own)), std::back_inserter(u));
  }
}

template class ElementSpace<1>;
template class ElementSpace<2>;
template class ElementSpace<3>;

} // namespace kinemesh::internal::fe_values
