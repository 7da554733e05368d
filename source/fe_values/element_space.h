#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/grid/topology.h>
#include <kinemesh/mapping/placement.h>

#include <deal.II/fe/fe_q.h>

namespace kinemesh::internal::fe_values {

/// Continuous elements on a forest. A function on them is an Array of the unknowns that this rank
/// owns, followed by the others that its cells and their neighbours have.
template <int dim>
class ElementSpace {
public:
  using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

  ElementSpace(const Equation &equation, const Block &base, int degree);

  const Forest<dim> &forest() const { return forest_; }
  const dealii::DoFHandler<dim> &dofs() const { return dofs_; }
  const dealii::FE_Q<dim> &element() const { return element_; }
  const dealii::IndexSet &relevant() const { return relevant_; }
  /// Of the hanging nodes, and of those on an upper periodic wall.
  const dealii::AffineConstraints<double> &hanging() const { return hanging_; }

  /// The element's number for each of a cell's nodes.
  const std::vector<unsigned int> &shapes() const { return shapes_; }

  /// This rank's, along the space-filling curve.
  const std::vector<Cell> &cells() const { return cells_; }

  /// The unknowns as the nodes of an unstructured mesh, whose cells are cells().
  const Block &block() const { return *block_; }

  /// Where each lies in the mover's mesh.
  const std::vector<CellPoint> &points() const { return points_; }

  /// On all ranks, without the hanging ones.
  long unknown_count() const { return unknown_count_; }

  /// The values on one of cells(), in the element's order.
  void gather(std::size_t cell, std::span<const double> u, Array &values) const;

  GhostedVector make_vector() const { return GhostedVector(layout_); }
  GhostedVector to_vector(const Array &u) const;
  Array to_array(const GhostedVector &vector) const;

  /// Writes a function to the support points of a field on the mover's mesh.
  void show(const Array &u, Field &field) const;

  /// Gives the hanging nodes their values.
  void constrain(Array &u) const;

  /// Refines and coarsens as the cells are flagged, and takes u along.
  void refine(Array &u);

  /// With one function, or several in turn.
  void keep(Archive &archive, Array &u);

private:
  void distribute();
  void join_seams();
  void list_cells(const typename dealii::DoFHandler<dim>::cell_iterator &cell);
  std::vector<int> wall_nodes(int wall) const;
  std::vector<std::array<int, 3>> lines() const;

  int wall_count_;
  Forest<dim> forest_;
  dealii::FE_Q<dim> element_;
  std::vector<unsigned int> shapes_; ///< in lexicographic order
  dealii::DoFHandler<dim> dofs_;
  dealii::IndexSet relevant_;
  std::shared_ptr<const dealii::Utilities::MPI::Partitioner> layout_;
  dealii::AffineConstraints<double> hanging_;
  std::vector<Cell> cells_;
  std::optional<Block> block_;
  std::vector<CellPoint> points_;
  long unknown_count_ = 0;
};

} // namespace kinemesh::internal::fe_values
