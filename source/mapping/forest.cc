#include <kinemesh/base/error.h>
#include <kinemesh/equation/geometry.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/mapping/forest.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

namespace kinemesh::internal {

namespace {

using dealii::Triangulation;

/// Of an Address, as numbers.
constexpr std::size_t address_size = 2 + max_dimension;

template <int dim>
dealii::Point<dim> as_deal_ii(const Point &point) {
  dealii::Point<dim> result;
  for (int d = 0; d < dim; ++d)
    result[d] = point[d];
  return result;
}

Index corner_of_cube(int corner, int side) {
  return scaled({corner & 1, corner >> 1 & 1, corner >> 2}, side);
}

/// The number of a base cell in an unstructured mesh.
int listed_cell(int dimension, int tree, int level, const Index &place) {
  return (tree << (dimension * level)) + place_in_cell(place, 1 << level);
}

/// deal.II's p4est triangulation has no cells in one dimension.
template <int dim>
std::unique_ptr<Triangulation<dim>> make_triangulation(bool is_distributed, Levels levels) {
  const auto grading = Triangulation<dim>::limit_level_difference_at_vertices;
  if constexpr (dim > 1) {
    using P4est = dealii::parallel::distributed::Triangulation<dim>;
    if (is_distributed)
      return std::make_unique<P4est>(ranks::count() > 1 ? MPI_COMM_WORLD : MPI_COMM_SELF, grading,
                                     levels == Levels::all ? P4est::construct_multigrid_hierarchy
                                                           : P4est::default_setting);
  }
  return std::make_unique<Triangulation<dim>>(grading);
}

/// The first rank's list, on all ranks.
Array broadcast(const Array &list) {
  return ranks::all_to_all(std::vector<Array>(ranks::count(), list)).front();
}

} // namespace

template <int dim>
Forest<dim>::Forest(const Domain &domain, Block block, Holder holder, Levels levels)
    : block_(std::move(block)), own_(make_triangulation<dim>(holder == Holder::all_ranks, levels)),
      triangulation_(own_.get()) {
  ranks::agree();
  if (domain.geometry() != nullptr)
    plant_geometry(*domain.geometry());
  else
    plant_box(domain.box());
  triangulation_->refine_global(base_level_);
}

template <int dim>
Forest<dim>::Forest(const Domain &domain, Triangulation<dim> &given)
    : block_(domain.geometry()->rest().block), triangulation_(&given),
      base_level_(block_.topology()->refinements) {
  chart_geometry(*domain.geometry(), [](const Cell &cell, int corner) {
    return static_cast<int>(cell->vertex_index(corner));
  });
}

template <int dim>
void Forest<dim>::plant_box(const Box &box) {
  const Index cells = block_.whole_cells();
  base_level_ = std::countr_zero(static_cast<unsigned int>(cells[0] | cells[1] | cells[2]));
  std::vector<unsigned int> counts(dim);
  for (int d = 0; d < dim; ++d)
    counts[d] = cells[d] >> base_level_;
  dealii::GridGenerator::subdivided_hyper_rectangle(
      *triangulation_, counts, dealii::Point<dim>(),
      as_deal_ii<dim>({1.0 * cells[0], 1.0 * cells[1], 1.0 * cells[2]}), true);

  for (const Cell &cell : triangulation_->cell_iterators()) {
    Tree &tree = trees_.emplace_back();
    std::iota(tree.walls.begin(), tree.walls.end(), 0);
    for (int d = 0; d < dim; ++d) {
      tree.origin[d] = std::round(cell->vertex(0)[d]);
      tree.axes[d][d] = 1 << base_level_;
    }
  }
  // p4est must know the seams, to keep the cells on both sides within reach.
  if constexpr (dim > 1) {
    std::vector<dealii::GridTools::PeriodicFacePair<Cell>> seams;
    for (int d = 0; d < dim; ++d)
      if (block_.chart().is_periodic(d))
        dealii::GridTools::collect_periodic_faces(*triangulation_, 2 * d, 2 * d + 1, d, seams);
    if (!seams.empty())
      triangulation_->add_periodicity(seams);
  }

  // deal.II tells the walls apart by their coordinates, which in a small or distant box fails.
  std::vector<bool> is_placed(triangulation_->n_vertices());
  for (const Cell &cell : triangulation_->cell_iterators())
    for (const unsigned int v : cell->vertex_indices()) {
      for (int d = 0; d < dim && !is_placed[cell->vertex_index(v)]; ++d)
        cell->vertex(v)[d] = std::lerp(box.lower[d], box.upper[d], cell->vertex(v)[d] / cells[d]);
      is_placed[cell->vertex_index(v)] = true;
    }
}

template <int dim>
void Forest<dim>::plant_geometry(const Geometry &geometry) {
  const Topology &fine = *block_.topology();
  const Topology &coarse = *fine.coarse;
  base_level_ = fine.refinements;

  std::map<int, Point> corners; // the coarse nodes that are in use
  for (int tree = 0; tree < coarse.cell_count(); ++tree)
    for (int corner = 0; corner < 1 << dim; ++corner)
      corners[coarse.corner(tree, corner)] = geometry.rest().node(fine.corner(
          listed_cell(dim, tree, base_level_, corner_of_cube(corner, (1 << base_level_) - 1)),
          corner));
  std::vector<int> nodes;
  std::vector<dealii::Point<dim>> vertices;
  for (const auto &[node, point] : corners) {
    nodes.push_back(node);
    vertices.push_back(as_deal_ii<dim>(point));
  }

  std::vector<dealii::CellData<dim>> cells(coarse.cell_count());
  for (int tree = 0; tree < coarse.cell_count(); ++tree)
    for (int corner = 0; corner < 1 << dim; ++corner)
      cells[tree].vertices[corner] =
          std::ranges::lower_bound(nodes, coarse.corner(tree, corner)) - nodes.begin();
  if constexpr (dim > 1)
    dealii::GridTools::consistently_order_cells(cells);
  triangulation_->create_triangulation(vertices, cells, {});
  chart_geometry(geometry,
                 [&](const Cell &cell, int corner) { return nodes[cell->vertex_index(corner)]; });

  for (const Cell &cell : triangulation_->cell_iterators())
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face)) {
        const std::vector<int> &ids = geometry.walls()[wall(cell, face)].ids;
        cell->face(face)->set_boundary_id(ids.empty() ? 0 : ids.front());
      }
}

// deal.II turns cells to orient their edges alike, so the axes of a tree may be any of its cell's.
template <int dim>
void Forest<dim>::chart_geometry(const Geometry &geometry,
                                 FunctionRef<int(const Cell &, int)> node_of) {
  const Topology &coarse = *block_.topology()->coarse;
  std::map<std::pair<int, int>, int> wall_at; // by tree and side
  for (const Geometry::Face &face : geometry.faces())
    wall_at[{face.cell >> (dim * base_level_), face.side.number()}] = face.wall;

  for (const Cell &cell : triangulation_->cell_iterators_on_level(0)) {
    const std::span<const int> nodes = coarse.nodes_of(cell->index());
    const auto own_corner = [&](int corner) {
      return static_cast<unsigned int>(std::ranges::find(nodes, node_of(cell, corner)) -
                                       nodes.begin());
    };
    Tree &tree = trees_.emplace_back();
    std::ranges::copy(corner_of_cube(own_corner(0), 1 << base_level_), tree.origin.begin());
    for (int a = 0; a < dim; ++a) {
      const int d = std::countr_zero(own_corner(0) ^ own_corner(1 << a));
      const int is_reversed = tree.origin[d] > 0 ? 1 : 0;
      tree.axes[a][d] = (1 - 2 * is_reversed) * (1 << base_level_);
      for (const int side : {0, 1})
        tree.walls[2 * a + side] = wall_at[{cell->index(), 2 * d + (side ^ is_reversed)}];
    }
  }
}

template <int dim>
typename Forest<dim>::Address Forest<dim>::address(const Cell &cell) {
  Address result{0, cell->level(), {}};
  Cell child = cell;
  for (; child->level() > 0; child = child->parent()) {
    int number = 0;
    while (child->parent()->child_index(number) != child->index())
      ++number;
    for (int d = 0; d < dim; ++d)
      result.place[d] |= (number >> d & 1) << (cell->level() - child->level());
  }
  result.tree = child->index();
  return result;
}

template <int dim>
CellPoint Forest<dim>::locate(const Address &cell, const dealii::Point<dim> &unit) const {
  const Tree &tree = trees_[cell.tree];
  const bool is_listed = block_.topology() != nullptr;
  CellPoint point{};
  for (int d = 0; d < dim; ++d) {
    double place = tree.origin[d];
    for (int a = 0; a < dim; ++a)
      place += tree.axes[a][d] * std::ldexp(cell.place[a] + unit[a], -cell.level);
    point.cell[d] = std::min(static_cast<int>(place),
                             (is_listed ? 1 << base_level_ : block_.whole_cells()[d]) - 1);
    point.local[d] = place - point.cell[d];
  }
  if (is_listed)
    point.cell = {listed_cell(dim, cell.tree, base_level_, point.cell)};
  return point;
}

template <int dim>
std::optional<Index> Forest<dim>::node_at(const CellPoint &point, int degree) const {
  constexpr double rounding = 1e-6;
  Index step{};
  for (int d = 0; d < dim; ++d) {
    step[d] = static_cast<int>(std::lround(degree * point.local[d]));
    if (std::abs(degree * point.local[d] - step[d]) > rounding)
      return std::nullopt;
  }
  if (const Topology *const topology = block_.topology())
    return Index{topology->corner(point.cell[0], place_in_cell(step, 2))};
  for (int d = 0; d < dim; ++d)
    step[d] += degree * point.cell[d];
  return step;
}

template <int dim>
void Forest<dim>::prepare_refinement() {
  for (const auto &cell : triangulation_->active_cell_iterators())
    if (cell->level() <= base_level_)
      cell->clear_coarsen_flag();
  ranks::agree();
  triangulation_->prepare_coarsening_and_refinement();
}

template <int dim>
void Forest<dim>::grow(const std::map<Address, Array> &leaves) {
  for (;;) {
    double flagged = 0;
    for (const auto &cell : triangulation_->active_cell_iterators())
      if (cell->is_locally_owned() && !leaves.contains(address(cell))) {
        cell->set_refine_flag();
        ++flagged;
      }
    const auto count = static_cast<double>(triangulation_->n_global_active_cells());
    if (ranks::sum(flagged) == 0)
      return;
    if (count >= static_cast<double>(leaves.size()))
      throw InputError("the stored cells are not those of this mesh, or it is refined already");
    triangulation_->execute_coarsening_and_refinement();
  }
}

template <int dim>
void Forest<dim>::keep(Archive &archive, std::map<Address, Array> &own_cells) {
  Array rows; // an address, the number of values, and those
  if (!archive.is_loading()) {
    std::vector<Array> outgoing(ranks::count());
    for (const auto &[cell, values] : own_cells) {
      Array &list = outgoing.front();
      list.insert(list.end(), {1.0 * cell.tree, 1.0 * cell.level});
      list.insert(list.end(), cell.place.begin(), cell.place.end());
      list.push_back(static_cast<double>(values.size()));
      list.insert(list.end(), values.begin(), values.end());
    }
    for (const Array &list : ranks::all_to_all(std::move(outgoing)))
      rows.insert(rows.end(), list.begin(), list.end());
  }
  archive.section("forest", Archive::Keeper::first_rank, [&] { archive("cells", rows); });
  if (!archive.is_loading())
    return;

  rows = broadcast(rows);
  own_cells.clear();
  for (auto row = rows.begin(); row != rows.end();) {
    const auto number = [&](int k) { return static_cast<int>(row[k]); };
    const auto values = row + address_size + 1;
    const auto end = values + number(address_size);
    own_cells[{number(0), number(1), {number(2), number(3), number(4)}}].assign(values, end);
    row = end;
  }
  grow(own_cells);
}

template <int dim>
std::shared_ptr<const Geometry> geometry_of(const Triangulation<dim> &triangulation) {
  using Cell = typename Forest<dim>::Cell;
  int level = std::numeric_limits<int>::max();
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned())
      level = std::min(level, cell->level());
  level = static_cast<int>(-ranks::maximum(-level));

  // All ranks know the coarse cells, and so how the base cells are joined.
  Geometry::Outline outline{{.dimension = dim}, {}, {}, {}};
  for (const Cell &cell : triangulation.cell_iterators_on_level(0)) {
    for (const unsigned int v : cell->vertex_indices())
      outline.topology.nodes.push_back(static_cast<int>(cell->vertex_index(v)));
    for (const Wall &side : walls(dim))
      if (cell->at_boundary(side.number()))
        outline.add_face(cell->index(), side,
                         {static_cast<int>(cell->face(side.number())->boundary_id())}, 0);
  }
  outline = outline.subdivided(level, [](const CellPoint &) { return Point{}; });

  // Only their owners know where they are.
  const std::size_t count = outline.nodes.size();
  Array sums((dim + 1) * count);
  for (Cell cell : triangulation.active_cell_iterators()) {
    if (!cell->is_locally_owned())
      continue;
    while (cell->level() > level)
      cell = cell->parent();
    const auto address = Forest<dim>::address(cell);
    for (const unsigned int v : cell->vertex_indices()) {
      const int node =
          outline.topology.corner(listed_cell(dim, address.tree, level, address.place), v);
      for (int d = 0; d <= dim; ++d)
        sums[d * count + node] = d < dim ? cell->vertex(v)[d] : 1;
    }
  }
  ranks::sum(sums);
  for (std::size_t node = 0; node < count; ++node)
    for (int d = 0; d < dim; ++d)
      outline.nodes[node][d] = sums[d * count + node] / sums[dim * count + node];
  return std::make_shared<const Geometry>(std::move(outline));
}

template class Forest<1>;
template class Forest<2>;
template class Forest<3>;
template std::shared_ptr<const Geometry> geometry_of(const Triangulation<2> &);
template std::shared_ptr<const Geometry> geometry_of(const Triangulation<3> &);

} // namespace kinemesh::internal
