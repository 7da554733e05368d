#pragma once

#include <kinemesh/grid/block.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria.h>

#include <cmath>
#include <vector>

namespace kinemesh::internal {

/// A block's cells as a uniform deal.II triangulation. It is refined from the coarsest mesh that
/// halving can reach, so that multigrid has as many levels as the cell counts allow. Boundary ids
/// are the walls' numbers.
template <int dim>
class ReferenceGrid {
public:
  /// p4est partitions a distributed one among all ranks, each of which holds its coarsest mesh.
  enum class Spread { own, distributed };

  ReferenceGrid(const Index &cells, const Point &spacing, Spread spread = Spread::own)
      : storage_(make_triangulation(spread)), spacing_(spacing) {
    dealii::Triangulation<dim> &triangulation = *storage_;
    std::vector<unsigned int> coarse(cells.begin(), cells.begin() + dim);
    const auto can_halve = [](unsigned int count) { return count % 2 == 0 && count >= 4; };
    unsigned int refinements = 0;
    for (; std::ranges::all_of(coarse, can_halve); ++refinements)
      for (unsigned int &count : coarse)
        count /= 2;
    dealii::Point<dim> corner;
    for (int d = 0; d < dim; ++d)
      corner[d] = cells[d] * spacing[d];
    dealii::GridGenerator::subdivided_hyper_rectangle(triangulation, coarse, {}, corner, true);
    triangulation.refine_global(refinements);
  }

  /// The index of the node at a vertex of the triangulation.
  Index node_at(const dealii::Point<dim> &vertex) const {
    Index index{};
    for (int d = 0; d < dim; ++d)
      index[d] = static_cast<int>(std::lround(vertex[d] / spacing_[d]));
    return index;
  }

  const dealii::Triangulation<dim> &triangulation() const { return *storage_; }

private:
  static std::unique_ptr<dealii::Triangulation<dim>>
  make_triangulation([[maybe_unused]] Spread spread) {
    constexpr auto smoothing = dealii::Triangulation<dim>::limit_level_difference_at_vertices;
    if constexpr (dim > 1) {
      using Forest = dealii::parallel::distributed::Triangulation<dim>;
      if (spread == Spread::distributed)
        return std::make_unique<Forest>(MPI_COMM_WORLD, smoothing,
                                        Forest::construct_multigrid_hierarchy);
    }
    return std::make_unique<dealii::Triangulation<dim>>(smoothing);
  }

  std::unique_ptr<dealii::Triangulation<dim>> storage_;
  Point spacing_;
};

} // namespace kinemesh::internal
