#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/topology.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// In cells: a Newton step this short leaves an error of its square, and a point this far outside a
/// wall counts as on it.
constexpr double tolerance = 1e-7;
constexpr int max_iterations = 40;
constexpr int cells_per_bin = 2;

/// Relative to its size: how far a curved cell may bulge beyond its nodes.
constexpr double bulge = 0.1;

Box own_bounds(const Mesh &mesh) {
  const Block all(mesh.dimension(), mesh.block.cells(), mesh.block.halo());
  Box box{};
  for (int d = 0; d < mesh.dimension(); ++d) {
    box.lower[d] = minimum(all, all.node_range(), entries(mesh.x[d]));
    box.upper[d] = maximum(all, all.node_range(), entries(mesh.x[d]));
  }
  return box;
}

double gap_to(const Box &box, const Point &point) {
  double square = 0;
  for (int d = 0; d < max_dimension; ++d)
    square += std::pow(std::clamp(point[d], box.lower[d], box.upper[d]) - point[d], 2);
  return std::sqrt(square);
}

Block make_bins(const Block &block) {
  Index last_bin{};
  for (int d = 0; d < block.dimension(); ++d)
    last_bin[d] =
        block.topology() == nullptr
            ? block.cells()[d] / cells_per_bin
            : static_cast<int>(std::pow(block.cell_range().count(), 1.0 / block.dimension()));
  return {block.dimension(), last_bin, 0};
}

} // namespace

Locator::Locator(const Mesh &mesh)
    : mesh_(mesh), bounds_(own_bounds(mesh)), bins_(make_bins(mesh.block)) {}

bool Locator::walk(const Point &point, Reach reach, CellPoint &guess) const {
  const Block &block = mesh_.block;
  return with_dimension(block.dimension(), [&]<int dim>(Constant<dim>) {
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
      const Point here = position(mesh_, guess);
      const Frame<dim> frame = frame_at<dim>(mesh_, guess);
      const Vec<dim> step =
          (1 / frame.jacobian()) *
          frame.contravariant(make_vec<dim>([&](int d) { return point[d] - here[d]; }));
      if (!std::isfinite(dot(step, step)))
        return false;
      double moved = 0;
      for (int d = 0; d < dim; ++d) {
        const bool stays = reach == Reach::cell || block.topology() != nullptr;
        const int first = stays ? 0 : -guess.cell[d];
        const int last = stays ? 0 : block.cells()[d] - 1 - guess.cell[d];
        const double to = std::clamp<double>(guess.local[d] + step[d], first, last + 1);
        const int shift = std::min(static_cast<int>(std::floor(to)), last);
        moved = std::max(moved, std::abs(to - guess.local[d]));
        guess.cell[d] += shift;
        guess.local[d] = to - shift;
      }
      if (dot(step, step) <= tolerance * tolerance)
        return true;
      if (moved < 1e-3 * tolerance)
        return false; // pressed against a wall
    }
    return false;
  });
}

Index Locator::bin_of(const Point &point) const {
  Index bin{};
  for (int d = 0; d < mesh_.dimension(); ++d) {
    const double last = bins_.cells()[d];
    bin[d] = static_cast<int>(
        std::clamp((point[d] - bounds_.lower[d]) / bounds_.length(d) * (last + 1), 0.0, last));
  }
  return bin;
}

Box Locator::bounds_of(const Index &cell) const {
  const Topology *const topology = mesh_.block.topology();
  const Offset offset = mesh_.block.offset(cell);
  const int count = topology != nullptr ? topology->nodes_per_cell() : 1 << mesh_.dimension();
  Box box{};
  for (int k = 0; k < count; ++k) {
    const Point node =
        mesh_.node(topology != nullptr ? topology->nodes_of(offset)[k]
                                       : offset + corner_offset(mesh_.block.strides(), k));
    for (int d = 0; d < max_dimension; ++d) {
      box.lower[d] = k == 0 ? node[d] : std::min(box.lower[d], node[d]);
      box.upper[d] = k == 0 ? node[d] : std::max(box.upper[d], node[d]);
    }
  }
  for (int d = 0; d < max_dimension; ++d) {
    const double margin = bulge * box.length(d);
    box.lower[d] -= margin;
    box.upper[d] += margin;
  }
  return box;
}

void Locator::fill_bins() {
  const Block &block = mesh_.block;
  cells_in_bin_.resize(bins_.size());
  cell_bounds_.resize(block.size());
  for_each_index(block.cell_range(), [&](const Index &index) {
    const Offset cell = block.offset(index);
    const Box &box = cell_bounds_[cell] = bounds_of(index);
    const Index last = bin_of(box.upper);
    for_each_index({bin_of(box.lower), {last[0] + 1, last[1] + 1, last[2] + 1}},
                   [&](const Index &bin) { cells_in_bin_[bins_.offset(bin)].push_back(cell); });
  });
}

// Searches ever more bins around the point's, until they have held a cell.
CellPoint Locator::nearest_in_bins(const Point &point) {
  if (cells_in_bin_.empty())
    fill_bins();
  const Index middle = bin_of(point);
  double least = std::numeric_limits<double>::infinity();
  for (int reach = 1; std::isinf(least) && reach <= 2 * (bins_.cells()[0] + 1); reach *= 2) {
    Range near{};
    for (int d = 0; d < max_dimension; ++d)
      near = near.with(d, middle[d] - reach, middle[d] + reach + 1);
    for_each_index(near.within(bins_.node_range()), [&](const Index &bin) {
      for (const Offset cell : cells_in_bin_[bins_.offset(bin)]) {
        if (gap_to(cell_bounds_[cell], point) >= least)
          continue;
        CellPoint guess{mesh_.block.index(cell), {0.5, 0.5, 0.5}};
        walk(point, Reach::cell, guess);
        if (const double gap = distance(position(mesh_, guess), point); gap < least) {
          least = gap;
          last_ = guess;
        }
      }
    });
  }
  return last_;
}

std::optional<CellPoint> Locator::find(const Point &point) {
  if (mesh_.block.cell_range().count() == 0)
    return std::nullopt;
  for (int d = 0; d < mesh_.dimension(); ++d)
    if (!(std::abs(point[d] - bounds_.lower[d] - 0.5 * bounds_.length(d)) <=
          (0.5 + tolerance) * bounds_.length(d)))
      return std::nullopt;
  if (CellPoint guess = last_; walk(point, Reach::mesh, guess))
    return last_ = guess;
  if (cells_in_bin_.empty())
    fill_bins();
  for (const Offset cell : cells_in_bin_[bins_.offset(bin_of(point))])
    if (CellPoint guess{mesh_.block.index(cell), {0.5, 0.5, 0.5}};
        gap_to(cell_bounds_[cell], point) == 0 && walk(point, Reach::cell, guess))
      return last_ = guess;
  return std::nullopt;
}

CellPoint Locator::find_nearest(const Point &point) {
  if (const auto found = find(point))
    return *found;
  const Block &block = mesh_.block;
  if (block.topology() != nullptr)
    return nearest_in_bins(point);
  double least = std::numeric_limits<double>::infinity();
  for (const Wall &wall : walls(block.dimension()))
    for_each_index(block.wall_range(wall), [&](const Index &index) {
      const double gap = distance(mesh_.node(block.offset(index)), point);
      if (gap >= least)
        return;
      least = gap;
      for (int d = 0; d < block.dimension(); ++d) {
        last_.cell[d] = std::min(index[d], block.cells()[d] - 1);
        last_.local[d] = index[d] - last_.cell[d];
      }
    });
  walk(point, Reach::mesh, last_);
  return last_;
}

std::optional<CellPoint> Locator::find_near_curve(const Point &point) {
  // An edge that turns by the angle a misses its arc by a / 8 of its length.
  constexpr double largest_gap = 0.05;
  const CellPoint nearest = find_nearest(point);
  const double diagonal =
      distance(position(mesh_, {nearest.cell, {}}), position(mesh_, {nearest.cell, {1, 1, 1}}));
  if (distance(position(mesh_, nearest), point) > largest_gap * diagonal)
    return std::nullopt;
  return nearest;
}

} // namespace kinemesh::internal
