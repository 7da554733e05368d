#pragma once

#include <kinemesh/mapping/forest.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace kinemesh::internal {

using GhostedVector = dealii::LinearAlgebra::distributed::Vector<double>;

/// Gives the cells of a forest the places that a mover has found for its own mesh. It is valid
/// until the forest is refined.
///
/// The mappings are deal.II's MappingFEField, which reads the positions from a vector. Its
/// MappingQCache is wrong on one thread in 9.4.
template <int dim>
class Placement {
public:
  /// The mesh at one time.
  class State {
  public:
    explicit State(const Placement &placement);
    State(const State &) = delete;
    State &operator=(const State &) = delete;

    const dealii::Mapping<dim> &mapping() const { return *mapping_; }

    /// Of the active cells, or of each level.
    const std::vector<GhostedVector> &positions() const { return positions_; }

    /// From the mover's nodes in the box; the time matters if the domain moves. All ranks must call
    /// it together.
    void place(const Mesh &flat, double time = 0);

    /// Becomes the mesh a fraction of the straight way from `start` to `end`.
    void blend(const State &start, const State &end, double fraction);

  private:
    const Placement &placement_;
    std::vector<GhostedVector> positions_;
    std::unique_ptr<dealii::Mapping<dim>> mapping_;
  };

  /// Cells are curved to that degree if the domain is.
  Placement(const Forest<dim> &forest, const Domain &domain, int degree, Levels levels);

  const dealii::DoFHandler<dim> &dofs() const { return dofs_; }

private:
  /// The support points that this rank owns, of the active cells or of one level.
  struct Nodes {
    std::shared_ptr<const dealii::Utilities::MPI::Partitioner> layout;
    std::vector<CellPoint> points = {};
    std::vector<std::array<unsigned int, dim>> entries = {};
  };

  template <typename Cells>
  void add_nodes(const Forest<dim> &forest, const Cells &cells, const dealii::IndexSet &owned,
                 const dealii::IndexSet &relevant);

  const Domain &domain_;
  Levels levels_;
  dealii::FESystem<dim> element_;
  dealii::DoFHandler<dim> dofs_;
  std::vector<Nodes> nodes_;
  std::optional<dealii::AffineConstraints<double>> hanging_; ///< if curved cells need them
};

} // namespace kinemesh::internal
