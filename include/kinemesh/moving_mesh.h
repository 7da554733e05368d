#pragma once

#include <kinemesh/kinemesh.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/vector.h>

// deal.II's classes differ between its builds, so mixing two corrupts memory.
#if !defined(KINEMESH_DEAL_II_VERSION)
#error "link this program with the CMake target kinemesh::deal_ii"
#elif KINEMESH_DEAL_II_VERSION != 100 * DEAL_II_VERSION_MAJOR + DEAL_II_VERSION_MINOR
#error "Kinemesh was built with another version of deal.II; use that one, or build Kinemesh again"
#elif defined(DEBUG) != KINEMESH_DEAL_II_IS_DEBUG
#error                                                                                             \
    "one of this program and Kinemesh uses deal.II's debug build; let kinemesh::deal_ii choose it"
#endif

namespace kinemesh {

/// A deal.II triangulation with a mapping that a mover carries along. The triangulation itself
/// stays at rest, so DoFHandlers, sparsity patterns and vectors on it stay valid.
///
/// In each time step, call propose(), solve on mapping(1) with velocity(), and call accept(). Under
/// MPI, all ranks must make the same calls.
template <int dim>
class MovingMesh {
public:
  using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

  /// Of the nodes, which is constant within a step. It is zero unless one is proposed.
  class Velocity {
  public:
    /// At points of a cell, in its own coordinates.
    std::vector<dealii::Tensor<1, dim>>
    at(const typename dealii::Triangulation<dim>::cell_iterator &cell,
       const std::vector<dealii::Point<dim>> &points) const;

    /// At the quadrature points of the cell that `values` is on.
    std::vector<dealii::Tensor<1, dim>> at(const dealii::FEValues<dim> &values) const {
      return at(values.get_cell(), values.get_quadrature().get_points());
    }

  private:
    friend class MovingMesh;
    const MovingMesh *mesh_ = nullptr;
  };

  /// With the case's domain, cells, mover and monitor. Above one dimension, the triangulation is
  /// p4est's. The boundary ids are 0, 1, 2, ... for X min, X max, Y min, ..., or those of the mesh
  /// file. If the domain is curved, the cells are so to the case's Scheme/Degree.
  MovingMesh(const Session &session, const Case &settings);

  /// For a triangulation of quadrilaterals or hexahedra, which must outlive this. The case gives
  /// only the mover and the monitor. They move the finest level that has no gaps, and finer cells
  /// follow.
  MovingMesh(const Session &session, const Case &settings,
             dealii::Triangulation<dim> &triangulation);

  MovingMesh(const MovingMesh &) = delete;
  MovingMesh &operator=(const MovingMesh &) = delete;
  ~MovingMesh();

  dealii::Triangulation<dim> &triangulation();

  /// For the mesh at that fraction of the proposed step, on all multigrid levels. The object
  /// follows the mesh from step to step, and lasts until refine() or load().
  const dealii::Mapping<dim> &mapping(double fraction = 0);

  const Velocity &velocity() const { return velocity_; }

  /// Fits the mesh to an initial value, at that function's time.
  void fit(const dealii::Function<dim> &u);

  /// Plans the step from `time` for one component of u, which must have its ghost values. Returns
  /// the step, shortened if the mesh could not follow. To reject it, propose a shorter one. Throws
  /// a std::runtime_error if no step keeps the cells from folding.
  template <typename Vector>
  double propose(const dealii::DoFHandler<dim> &dofs, const Vector &u, double time, double step,
                 unsigned int component = 0) {
    observe(
        dofs, [&](const Cell &cell, dealii::Vector<double> &own) { cell->get_dof_values(u, own); },
        component, time);
    return propose(time, step);
  }

  /// Makes the end of the proposed step the present mesh.
  void accept();

  /// Refines and coarsens the flagged cells, between steps. It takes the place of the
  /// triangulation's execute_coarsening_and_refinement(), and never coarsens the cells that the
  /// mover moves.
  void refine();

  /// The cells, their places and the mover's memory, in the format of checkpoints. load() takes the
  /// place of fit(), on any number of ranks.
  void save(const std::filesystem::path &file);
  void load(const std::filesystem::path &file);

private:
  struct Parts;

  void observe(const dealii::DoFHandler<dim> &dofs,
               const std::function<void(const Cell &, dealii::Vector<double> &)> &read,
               unsigned int component, double time);
  double propose(double time, double step);

  std::unique_ptr<Parts> parts_;
  Velocity velocity_;
};

} // namespace kinemesh
