#include <kinemesh/equation/subcell_rule.h>
#include <kinemesh/grid/field.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/topology.h>

#include <numeric>

namespace kinemesh::internal {
namespace {

/// A jump this near to a cell's side lies on that side but for rounding.
constexpr double margin = 1e-10;
/// A cell that a feature touches is rough, wherever the solvers' errors have left its nodes.
constexpr double jitter = 1e-5;
/// A speck of 1e-9 of a cell is still found.
constexpr int most_halvings = 30;

/// Halves a range of cells for as long as a formula may be rough in one of them.
class Screen {
public:
  Screen(const Encloser &formulas, const Mesh &mesh, std::optional<Wall> wall, double time,
         const double *u)
      : formulas_(formulas), mesh_(mesh), wall_(wall), time_(time), u_(u) {}

  void visit(const Range &cells) {
    const auto [region, share] = survey(cells);
    const Enclosure found = formulas_(region);
    // The slope of a parabola is at most twice its mean.
    if (!found.jumps && !found.kinks && found.steepness * std::min(1.0, 2 * share) <= 1)
      return;
    if (cells.count() == 1)
      return rough.push_back(cells.begin);
    int d = 0;
    for (int a = 1; a < mesh_.dimension(); ++a)
      d = cells.extent(a) >= cells.extent(d) ? a : d;
    const int middle = cells.begin[d] + cells.extent(d) / 2;
    visit(cells.with(d, cells.begin[d], middle));
    visit(cells.with(d, middle, cells.end[d]));
  }

  std::vector<Index> rough;

private:
  /// The region of some cells, and the largest part of it that one of them spans.
  std::pair<Region, double> survey(const Range &cells) const {
    const Block &block = mesh_.block;
    Range nodes = cells;
    for (int d = 0; d < block.dimension(); ++d)
      ++nodes.end[d];
    if (wall_)
      nodes = nodes.within(block.wall_range(*wall_));
    Region region;
    region.t() = {time_, time_};
    double share = 0;
    const auto measure = [&](const double *values) {
      Interval range;
      double span = 0;
      for (int d = 0; d < block.dimension(); ++d)
        span += largest_step(values, nodes, d, range);
      share = std::max(share, span > 0 ? span / range.width() : 0);
      return range;
    };
    for (int d = 0; d < block.dimension(); ++d) {
      const Interval range = measure(mesh_.x[d].data());
      region.axes[d] = {range.lower - jitter * range.width(), range.upper + jitter * range.width()};
    }
    if (u_ != nullptr)
      region.u() = measure(u_);
    return {region, cells.count() == 1 ? 1 : share};
  }

  /// Between neighbours in a direction. The first direction also finds the range.
  double largest_step(const double *values, const Range &nodes, int d, Interval &range) const {
    const Offset stride = mesh_.block.stride(d);
    double largest = 0;
    for_each_index(nodes.with(0, nodes.begin[0], nodes.begin[0] + 1), [&](const Index &first) {
      const double *const row = values + mesh_.block.offset(first);
      for (int i = 0; i < nodes.extent(0) && d == 0; ++i)
        range.include(row[i]);
      for (int i = d == 0 ? 1 : 0; i < nodes.extent(0) && (d == 0 || first[d] > nodes.begin[d]);
           ++i)
        largest = greater(largest, std::abs(row[i] - row[i - stride]));
    });
    return largest;
  }

  const Encloser &formulas_;
  const Mesh &mesh_;
  std::optional<Wall> wall_;
  double time_;
  const double *u_;
};

class RuleBuilder {
public:
  RuleBuilder(const Encloser &formulas, const CellShape &shape, double time, SubcellRule &rule)
      : formulas_(formulas), shape_(shape), time_(time), rule_(rule) {
    Box box = shape.whole();
    for (int d = 0; d < shape.dimension; ++d)
      if (box.length(d) > 0) {
        directions_.push_back(d);
        box.lower[d] += margin;
        box.upper[d] -= margin;
      }
    const int rank = static_cast<int>(directions_.size());
    add(box, rank, std::pow(1 - 2 * margin, -rank), first_patience);
  }

private:
  /// So often a piece is halved though a feature cuts off a good part of it, since the feature
  /// might turn back within the piece.
  static constexpr int first_patience = 2;

  struct Piece {
    Box box;
    int patience;
  };

  Enclosure enclose(const Box &box) const { return formulas_(shape_.region(box, time_)); }

  /// Along one direction of a box, from its lowest corner.
  Cuts cuts_of(const Point &first, int d, double length) const {
    const auto on_part = [&](Interval part) {
      Box line{first, first};
      line.lower[d] += part.lower * length;
      line.upper[d] += part.upper * length;
      return enclose(line);
    };
    return Cuts(on_part);
  }

  /// The box has a width in the first `rank` directions.
  void add(const Box &box, int rank, double weight, int patience) {
    if (rank == 0)
      return emit(box.lower, weight);
    const int last = directions_[rank - 1];
    if (rank == 1)
      return slice(box, rank, weight, cuts_of(box.lower, last, box.length(last)).places, false);
    // Around a speck only a few pieces stay rough. More mean a curve that runs along a side.
    std::vector<Piece> pieces = {{box, patience}};
    for (int level = 0; !pieces.empty(); ++level) {
      const bool is_last = level == most_halvings || std::ssize(pieces) > 2 << rank;
      std::vector<Piece> next;
      for (const Piece &piece : pieces)
        divide(piece, rank, weight, is_last, next);
      pieces.swap(next);
    }
  }

  /// Integrates over a piece, or else over its smooth halves, and lists the rough ones.
  void divide(const Piece &piece, int rank, double weight, bool is_last,
              std::vector<Piece> &rough) {
    const Box &box = piece.box;
    const Enclosure found = enclose(box);
    if (!found.is_rough())
      return slice(box, rank, weight, {}, false);
    std::vector<double> cuts;
    const double spread = cut_edges(box, rank, cuts);
    const bool crosses = spread > 0.99 && !found.is_steep();
    if (crosses || (spread > 0.25 && piece.patience == 0) || is_last)
      return slice(box, rank, weight, cuts, true);
    for (int child = 0; child < 1 << rank; ++child) {
      Box half = box;
      for (int k = 0; k < rank; ++k)
        ((child >> k & 1) != 0 ? half.lower : half.upper)[directions_[k]] =
            box.lower[directions_[k]] + 0.5 * box.length(directions_[k]);
      if (enclose(half).is_rough())
        rough.push_back({half, piece.patience - (spread > 0.25 ? 1 : 0)});
      else
        slice(half, rank, weight, {}, false);
    }
  }

  /// Lists the cuts of the edges in the last direction. Returns how far apart the places are at
  /// which features meet any edge, as a part of the box.
  double cut_edges(const Box &box, int rank, std::vector<double> &cuts) const {
    std::array<Interval, max_dimension> trace{};
    for (int corner = 0; corner < 1 << rank; ++corner)
      for (int along = 0; along < rank; ++along) {
        if ((corner >> along & 1) != 0)
          continue;
        Point first = box.lower;
        for (int k = 0; k < rank; ++k)
          first[directions_[k]] += (corner >> k & 1) * box.length(directions_[k]);
        const Cuts edge = cuts_of(first, directions_[along], box.length(directions_[along]));
        for (int k = 0; k < rank && !edge.places.empty(); ++k)
          trace[k].include(k == along ? edge.trace
                                      : Interval::between(corner >> k & 1, corner >> k & 1));
        if (along == rank - 1)
          cuts.insert(cuts.end(), edge.places.begin(), edge.places.end());
      }
    std::ranges::sort(cuts);
    cuts.erase(std::unique(cuts.begin(), cuts.end()), cuts.end());
    return std::max({trace[0].width(), trace[1].width(), trace[2].width()});
  }

  void slice(const Box &box, int rank, double weight, const std::vector<double> &cuts,
             bool is_rough) {
    const int d = directions_[rank - 1];
    for_each_panel_point(cuts, [&](double place, double share) {
      Box part = box;
      part.lower[d] = part.upper[d] = box.lower[d] + place * box.length(d);
      if (is_rough || rank == 1)
        add(part, rank - 1, weight * share * box.length(d), 0);
      else
        slice(part, rank - 1, weight * share * box.length(d), {}, false);
    });
  }

  void emit(const Point &local, double weight) {
    const Point x = shape_.at(local);
    rule_.local.push_back(local);
    rule_.weights.push_back(weight * shape_.measure(local));
    for (int d = 0; d < shape_.dimension; ++d)
      rule_.x[d].push_back(x[d]);
  }

  const Encloser &formulas_;
  const CellShape &shape_;
  double time_;
  SubcellRule &rule_;
  std::vector<int> directions_;
};

} // namespace

std::array<Offset, 1 << max_dimension> corner_nodes(const Block &block, const Index &cell) {
  std::array<Offset, 1 << max_dimension> nodes{};
  for (int corner = 0; corner < 1 << block.dimension(); ++corner)
    nodes[corner] = block.topology() != nullptr
                        ? block.topology()->corner(cell[0], corner)
                        : block.offset(cell) + corner_offset(block.strides(), corner);
  return nodes;
}

CellShape::CellShape(const Mesh &mesh, const Index &cell, std::optional<Wall> face)
    : CellShape(mesh.dimension(), face) {
  const auto nodes = corner_nodes(mesh.block, cell);
  for (int corner = 0; corner < corner_count(); ++corner)
    corners[corner] = mesh.node(nodes[corner]);
}

double CellShape::hat(int corner, const Point &local) const {
  double value = 1;
  for (int d = 0; d < dimension; ++d)
    value *= (corner >> d & 1) != 0 ? local[d] : 1 - local[d];
  return value;
}

// Direction by direction, so that a coordinate which the corners share comes out exactly.
Point CellShape::at(const Point &local) const {
  auto points = corners;
  for (int a = dimension - 1; a >= 0; --a)
    for (int k = 0; k < 1 << a; ++k)
      for (int d = 0; d < dimension; ++d)
        points[k][d] += local[a] * (points[k + (1 << a)][d] - points[k][d]);
  return points[0];
}

double CellShape::measure(const Point &local) const {
  return with_dimension(dimension, [&]<int dim>(Constant<dim>) {
    std::array<Vec<dim>, 1 << dim> x{};
    for (int k = 0; k < 1 << dim; ++k)
      x[k] = make_vec<dim>([&](int d) { return corners[k][d]; });
    const Frame<dim> frame =
        cell_frame<dim>(x, {1, 2, 4}, 0, make_vec<dim>([&](int d) { return local[d]; }));
    return face ? norm(frame.normal(face->direction)) : std::abs(frame.jacobian());
  });
}

Box CellShape::whole() const {
  Box box{};
  std::fill_n(box.upper.begin(), dimension, 1);
  if (face)
    box.lower[face->direction] = box.upper[face->direction] = face->side == Side::upper ? 1 : 0;
  return box;
}

Region CellShape::region(const Box &local, double time) const {
  Region region;
  std::fill_n(region.axes.begin(), dimension, Interval());
  region.t() = {time, time};
  int flat = 0;
  if (values)
    region.u() = {};
  for (int d = 0; d < dimension; ++d)
    flat |= local.length(d) == 0 ? 1 << d : 0;
  for (int corner = 0; corner < corner_count(); ++corner) {
    if ((corner & flat) != 0)
      continue;
    Point place{};
    for (int d = 0; d < dimension; ++d)
      place[d] = ((corner >> d & 1) != 0 ? local.upper : local.lower)[d];
    const Point x = at(place);
    for (int d = 0; d < dimension; ++d)
      region.axes[d].include(x[d]);
    if (values) {
      double u = 0;
      for (int k = 0; k < corner_count(); ++k)
        u += hat(k, place) * (*values)[k];
      region.u().include(u);
    }
  }
  return region;
}

std::vector<Index> rough_cells(const Encloser &formulas, const Mesh &mesh, std::optional<Wall> wall,
                               double time, const double *u) {
  if (!formulas.can_be_rough())
    return {};
  Screen screen(formulas, mesh, wall, time, u);
  const Range cells = mesh.block.cell_range();
  if (mesh.block.topology() != nullptr) {
    KINEMESH_ASSERT(!wall && u == nullptr);
    for_each_index(cells, [&](const Index &cell) {
      if (const CellShape shape(mesh, cell); formulas(shape.region(shape.whole(), time)).is_rough())
        screen.rough.push_back(cell);
    });
    return screen.rough;
  }
  const int layer = wall && wall->side == Side::upper ? cells.end[wall->direction] - 1 : 0;
  screen.visit(wall ? cells.with(wall->direction, layer, layer + 1) : cells);
  std::ranges::sort(screen.rough, {}, [&](const Index &cell) { return mesh.block.offset(cell); });
  return screen.rough;
}

void for_each_panel_point(const std::vector<double> &cuts,
                          FunctionRef<void(double, double)> visit) {
  static const std::vector<GaussPoint> rule = gauss_rule(4);
  for (std::size_t k = 0; k <= cuts.size(); ++k) {
    const double begin = k == 0 ? 0 : cuts[k - 1];
    const double width = (k == cuts.size() ? 1 : cuts[k]) - begin;
    for (const auto &[position, weight] : rule)
      visit(begin + position * width, weight * width);
  }
}

SubcellRule::SubcellRule(const Encloser &formulas, const CellShape &shape, double time) {
  const RuleBuilder builder(formulas, shape, time, *this);
}

} // namespace kinemesh::internal
