#pragma once

#include <kinemesh/equation/domain.h>
#include <kinemesh/grid/exchange.h>

#include <deal.II/grid/tria.h>

namespace kinemesh::internal {

enum class Levels {
  active, ///< only the cells that are not refined further
  all     ///< for geometric multigrid
};

/// A deal.II triangulation that has the cells of a mover's mesh on one of its levels, the base.
/// Coarser levels serve multigrid, and finer ones come from local refinement. It holds only how the
/// cells are joined; a Placement says where they are.
template <int dim>
class Forest {
public:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;

  enum class Holder {
    all_ranks, ///< a part each, by p4est; a line is held whole
    each_rank
  };

  /// Tells a cell from all others, on any number of ranks.
  struct Address {
    bool operator<(const Address &other) const {
      return std::tie(tree, level, place) < std::tie(other.tree, other.level, other.place);
    }

    int tree;
    int level;
    Index place; ///< among the tree's cells of that level
  };

  Forest(const Domain &domain, Block block, Holder holder, Levels levels);

  /// For a triangulation whose geometry_of() is the domain's.
  Forest(const Domain &domain, dealii::Triangulation<dim> &given);

  dealii::Triangulation<dim> &triangulation() const { return *triangulation_; }
  const Block &block() const { return block_; }
  int base_level() const { return base_level_; }

  /// The number of the wall that a boundary face is on.
  int wall(const Cell &cell, unsigned int face) const {
    return trees_[address(cell).tree].walls[face];
  }

  static Address address(const Cell &cell);

  /// Where a point of a cell lies in the mover's mesh.
  CellPoint locate(const Address &cell, const dealii::Point<dim> &unit) const;

  /// The support point of a field on the mover's mesh that lies there, if there is one.
  std::optional<Index> node_at(const CellPoint &point, int degree) const;

  /// Clears the flags that would coarsen below the base, and adds those that keep the mesh graded.
  void prepare_refinement();

  /// Saves or restores the active cells, with as many values for each. They may go to other ranks.
  /// A forest that is to be restored must not have been refined.
  void keep(Archive &archive, std::map<Address, Array> &own_cells);

private:
  /// A coarse cell, in units of base cells: those of the whole lattice, or of its own cell in an
  /// unstructured mesh.
  struct Tree {
    Point origin{};
    std::array<Point, dim> axes{};
    std::array<int, 2 * dim> walls{};
  };

  void plant_box(const Box &box);
  void plant_geometry(const Geometry &geometry);
  void chart_geometry(const Geometry &geometry, FunctionRef<int(const Cell &, int)> node_of);
  void grow(const std::map<Address, Array> &leaves);

  Block block_;
  std::unique_ptr<dealii::Triangulation<dim>> own_;
  dealii::Triangulation<dim> *triangulation_;
  int base_level_ = 0;
  std::vector<Tree> trees_;
};

/// The finest level of a triangulation that has no gaps. Its walls are the boundary ids.
template <int dim>
std::shared_ptr<const Geometry> geometry_of(const dealii::Triangulation<dim> &triangulation);

} // namespace kinemesh::internal
