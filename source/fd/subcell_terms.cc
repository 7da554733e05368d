#include "subcell_terms.h"

#include <kinemesh/grid/loops.h>

#include <map>
#include <set>

namespace kinemesh::internal {

namespace {

/// The part of a cell between a corner and its centre.
CellShape part_at(const CellShape &shape, int corner) {
  CellShape part = shape;
  for (int k = 0; k < shape.corner_count(); ++k) {
    Point local{};
    for (int d = 0; d < shape.dimension; ++d)
      local[d] = 0.5 * ((corner >> d & 1) + (k >> d & 1));
    part.corners[k] = shape.at(local);
  }
  return part;
}

} // namespace

NodalLoads::NodalLoads(const Coefficient &term, const Block &block, std::optional<Wall> wall)
    : source_({term.name, block.chart().weight(Formula(Variable::x)) * term.formula},
              block.dimension()),
      varies_in_time_(term.depends_on(Variable::t)), wall_(wall) {}

void NodalLoads::find_cells(const Mesh &mesh, double time) {
  const Block &block = mesh.block;
  const Range carriers = wall_ ? block.boundary_range(*wall_) : block.node_range();
  std::set<Offset> nodes;
  std::set<Offset> cells;
  const std::vector<Index> rough = rough_cells(source_.roughness(), mesh, wall_, time);
  for (const Index &cell : rough) {
    Range corners = block.node_range();
    Range around = block.cell_range();
    for (int d = 0; d < block.dimension(); ++d) {
      const int reach = wall_ && wall_->direction == d ? 0 : 1;
      corners = corners.with(d, cell[d], cell[d] + 2);
      around = around.with(d, cell[d] - reach, cell[d] + reach + 1);
    }
    for_each_index(corners.within(carriers),
                   [&](const Index &i) { nodes.insert(block.offset(i)); });
    for_each_index(around.within(block.cell_range()),
                   [&](const Index &i) { cells.insert(block.offset(i)); });
  }
  nodes_.assign(nodes.begin(), nodes.end());
  cells_.clear();
  for (const Index &cell : rough) {
    cells.erase(block.offset(cell));
    const CellShape shape(mesh, cell, wall_);
    const auto hat = [&](int corner, const Point &local) { return shape.hat(corner, local); };
    cells_.push_back(
        {corner_nodes(block, cell), source_.weigh(shape, time, shape.corner_count(), hat)});
  }
  // The other nodes of a smooth cell keep their control volumes, so these must too, or some of the
  // source would count twice.
  for (const Offset cell : cells) {
    const CellShape shape(mesh, block.index(cell), wall_);
    const auto corners = corner_nodes(block, block.index(cell));
    for (int corner = 0; corner < shape.corner_count(); ++corner)
      if (nodes.contains(corners[corner]))
        cells_.push_back({{corners[corner]},
                          source_.weigh(part_at(shape, corner), time, 1,
                                        [](int, const Point &) { return 1.0; })});
  }
}

void NodalLoads::visit(const DualMesh &dual, double time, const Array &u,
                       FunctionRef<void(Offset, double, double)> take) {
  if (!source_.roughness().can_be_rough())
    return;
  if (version_ != dual.version() || (varies_in_time_ && time != time_))
    find_cells(dual.mesh(), time);
  version_ = dual.version();
  time_ = time;
  Array loads(nodes_.size());
  Array slopes(nodes_.size());
  for (const auto &[nodes, weights] : cells_) {
    std::array<std::array<double, 1 << max_dimension>, 3> columns{};
    auto &[values, load, slope] = columns;
    std::ranges::transform(nodes, values.begin(), [&](Offset i) { return u[i]; });
    source_.integrate(weights, time, values, load, slope);
    for (std::size_t corner = 0; corner < weights.totals.size(); ++corner)
      if (const auto found = std::ranges::lower_bound(nodes_, nodes[corner]);
          found != nodes_.end() && *found == nodes[corner]) {
        loads[found - nodes_.begin()] += load[corner];
        slopes[found - nodes_.begin()] += slope[corner];
      }
  }
  for (std::size_t k = 0; k < nodes_.size(); ++k)
    take(nodes_[k], loads[k], slopes[k]);
}

namespace {

/// Of the rough cells around an edge. Each has the same share in its face.
struct Tally {
  double share = 0;
  double mean = 0;
  double lower = 0;
  double upper = 0;
  double least = std::numeric_limits<double>::infinity();
};

double share_of_cell(const Block &block, const Index &node, int direction) {
  double share = 1;
  for (int a = 0; a < block.dimension(); ++a)
    share /= a == direction || node[a] == 0 || node[a] == block.cells()[a] ? 1 : 2;
  return share;
}

} // namespace

void RoughEdges::find(const DualMesh &dual, const FaceMetrics &metrics, double time, const Array &u,
                      VectorArray &values, VectorArray &lower_slopes, VectorArray &upper_slopes) {
  const Mesh &mesh = dual.mesh();
  const Block &block = mesh.block;
  std::map<std::pair<Offset, int>, Tally> tallies;
  for (const Index &cell :
       rough_cells(diffusivity_.roughness(), mesh, {}, time, varies_with_u_ ? u.data() : nullptr)) {
    const CellShape shape(mesh, cell);
    const auto nodes = corner_nodes(block, cell);
    std::vector<Tally *> own;
    double least = Tally().least;
    for (int k = 0; k < shape.corner_count() * shape.dimension; ++k) {
      const int corner = k / shape.dimension;
      const int d = k % shape.dimension;
      if ((corner >> d & 1) != 0)
        continue;
      const Offset i = nodes[corner];
      const auto edge = diffusivity_.along(shape, corner, d, u[i], u[i + block.stride(d)], time);
      const double share = share_of_cell(block, block.index(i), d);
      Tally &tally = *own.emplace_back(&tallies[{i, d}]);
      tally = {tally.share + share, tally.mean + share * edge.mean,
               tally.lower + share * edge.lower, tally.upper + share * edge.upper, tally.least};
      least = std::min(least, edge.mean);
    }
    for (Tally *const tally : own)
      tally->least = std::min(tally->least, least);
  }

  links_.clear();
  for (const auto &[edge, tally] : tallies) {
    const auto [i, d] = edge;
    const double metric = metrics.of(dual, d)[d][i];
    const double rest = (1 - tally.share) * std::exchange(values[d][i], tally.least) - tally.least;
    links_.push_back({i, i + block.stride(d), metric * (tally.mean + rest),
                      metric * (tally.lower + rest), metric * (tally.upper + rest)});
    if (!lower_slopes[d].empty())
      lower_slopes[d][i] = upper_slopes[d][i] = 0;
  }
}

void RoughEdges::add_rate(const Array &u, Array &rate) const {
  for (const Link &link : links_) {
    const double flux = link.mean * (u[link.to] - u[link.from]);
    rate[link.from] += flux;
    rate[link.to] -= flux;
  }
}

void RoughEdges::linearise(const Block &block, SparseMatrix &matrix) const {
  for (const Link &link : links_) {
    const Index from = block.index(link.from);
    const Index to = block.index(link.to);
    matrix.row(from)[from] += link.lower;
    matrix.row(from)[to] -= link.upper;
    matrix.row(to)[from] -= link.lower;
    matrix.row(to)[to] += link.upper;
  }
}

double RoughEdges::stiffness(const Block &block, const Array &masses) const {
  const Range owned = block.owned(block.node_range());
  std::map<Offset, double> sums;
  double largest = 0;
  for (const Link &link : links_)
    for (const Offset i : {link.from, link.to})
      if (owned.contains(block.index(i)))
        largest = std::max(largest,
                           (sums[i] += std::max({link.mean, link.lower, link.upper})) / masses[i]);
  return block.is_part() ? ranks::maximum(largest) : largest;
}

} // namespace kinemesh::internal
