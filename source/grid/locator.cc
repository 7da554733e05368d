#include <kinemesh/grid/locator.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/tensor.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// In cells: a Newton step this short leaves an error of its square, and a point this far outside a
/// wall counts as on it.
constexpr double tolerance = 1e-7;
constexpr int max_iterations = 40;
constexpr int cells_per_bin = 2;

Box own_bounds(const Mesh &mesh) {
  const Block all(mesh.dimension(), mesh.block.cells(), mesh.block.halo());
  Box box{};
  for (int d = 0; d < mesh.dimension(); ++d) {
    box.lower[d] = minimum(all, all.node_range(), entries(mesh.x[d]));
    box.upper[d] = maximum(all, all.node_range(), entries(mesh.x[d]));
  }
  return box;
}

Block make_bins(const Block &block) {
  Index last_bin{};
  for (int d = 0; d < block.dimension(); ++d)
    last_bin[d] = block.cells()[d] / cells_per_bin;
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
      const Frame<dim> frame =
          cell_frame<dim>(view<dim>(mesh_.x), block.strides(), block.offset(guess.cell),
                          make_vec<dim>([&](int d) { return guess.local[d]; }));
      const Vec<dim> step =
          (1 / frame.jacobian()) *
          frame.contravariant(make_vec<dim>([&](int d) { return point[d] - here[d]; }));
      if (!std::isfinite(dot(step, step)))
        return false;
      double moved = 0;
      for (int d = 0; d < dim; ++d) {
        const int first = reach == Reach::cell ? guess.cell[d] : 0;
        const int last = reach == Reach::cell ? guess.cell[d] : block.cells()[d] - 1;
        const double from = guess.cell[d] + guess.local[d];
        const double to = std::clamp<double>(from + step[d], first, last + 1);
        guess.cell[d] = std::min(static_cast<int>(to), last);
        guess.local[d] = to - guess.cell[d];
        moved = std::max(moved, std::abs(to - from));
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

void Locator::fill_bins() {
  const Block &block = mesh_.block;
  cells_in_bin_.resize(bins_.size());
  for_each_index(block.cell_range(), [&](const Index &index) {
    const Offset cell = block.offset(index);
    Range touched{bins_.cells(), {1, 1, 1}};
    for (int corner = 0; corner < 1 << block.dimension(); ++corner) {
      const Index bin = bin_of(mesh_.node(cell + corner_offset(block.strides(), corner)));
      for (int d = 0; d < block.dimension(); ++d)
        touched = touched.with(d, std::min(touched.begin[d], bin[d]),
                               std::max(touched.end[d], bin[d] + 1));
    }
    for_each_index(touched,
                   [&](const Index &bin) { cells_in_bin_[bins_.offset(bin)].push_back(cell); });
  });
}

std::optional<CellPoint> Locator::find(const Point &point) {
  for (int d = 0; d < mesh_.dimension(); ++d)
    if (!(std::abs(point[d] - bounds_.lower[d] - 0.5 * bounds_.length(d)) <=
          (0.5 + tolerance) * bounds_.length(d)))
      return std::nullopt;
  if (CellPoint guess = last_; walk(point, Reach::mesh, guess))
    return last_ = guess;
  if (cells_in_bin_.empty())
    fill_bins();
  for (const Offset cell : cells_in_bin_[bins_.offset(bin_of(point))])
    if (CellPoint guess{mesh_.block.index(cell), {0.5, 0.5, 0.5}}; walk(point, Reach::cell, guess))
      return last_ = guess;
  return std::nullopt;
}

CellPoint Locator::find_nearest(const Point &point) {
  if (const auto found = find(point))
    return *found;
  const Block &block = mesh_.block;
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
