// The mesh of a Stefan problem. The front is the grid line i = const between two blocks. Its ends
// slide on the side walls, and its other nodes slide along it so that each keeps its share of the
// front's length. Nodes on the side walls divide them evenly, and those on the two far walls rest.
// The inner nodes lie on straight lines from the far wall to the front, bent only as the side walls
// are; or they follow the law (5) of Dar'in and Mazhukin, dr/dt = D0 (r_xixi + r_etaeta).

#include "equation.h"
#include "front_fit.h"

#include <kinemesh/grid/quality.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mover/dynamic_laws.h>
#include <kinemesh/mover/node_diffusion.h>
#include <kinemesh/scheme/method_of_lines.h>
#include <kinemesh/stefan/front_grid.h>

namespace kinemesh::internal {
namespace {

/// Relative to the box: the step for a wall's tangent.
constexpr double tangent_step = 1e-7;

/// Sliding along chords misses the wanted shares a little where the front bends.
constexpr int sliding_passes = 2;

constexpr double solver_tolerance = 1e-10;

using Line = std::vector<Vec<2>>;

Array arc_lengths(const Line &line) {
  Array arcs = {0};
  for (std::size_t j = 1; j < line.size(); ++j)
    arcs.push_back(arcs.back() + norm(line[j] - line[j - 1]));
  return arcs;
}

class FittedGrid : public Mover, public FrontGrid {
public:
  explicit FittedGrid(const Context &context)
      : Mover({Coupling::front}), domain_(context.equation.domain), block_(context.block),
        fit_(fit_front(context)), direction_(fit_.layout.direction),
        last_(static_cast<int>(fit_.lines.size()) - 1),
        diffusivity_(read_plane_diffusivity(context.settings)), initial_{Mesh(block_),
                                                                         {fit_.crossings.front(),
                                                                          fit_.crossings.back()}} {
    Line front;
    for (int j = 0; j <= last_; ++j) {
      front.push_back(image(fit_.crossings[j], j));
      put(initial_.mesh, 0, j, image(domain_.box().lower[direction_], j));
      put(initial_.mesh, block_.cells()[direction_], j, image(domain_.box().upper[direction_], j));
    }
    arcs_ = arc_lengths(front);
    place_nodes(front, initial_);
    if (read_law(context.settings, {Law::straight_lines, Law::quasi_uniform}) ==
            Law::quasi_uniform &&
        last_ > 0)
      start_diffusion();
    if (!(min_corner_jacobian(initial_.mesh) > 0))
      refuse_fit(context,
                 "the cells fold near " + initial_.mesh.describe_node(worst_cell(initial_.mesh)));
  }

  void fit(DomainMesh &mesh, double, Sampler) override { mesh.physical() = initial_.mesh; }
  Proposal propose(const DomainMesh &, double, double, DomainMesh &) override {
    return Proposal::at_rest;
  }

  void keep(Archive &archive) override {
    if (diffusion_)
      archive("diffusion", *diffusion_);
  }

  const PhaseLayout &layout() const override { return fit_.layout; }
  const State &initial() const override { return initial_; }

  void move(const State &from, const Array &advance, double step, State &to) override {
    const Line areas = area_vectors(front_of(from.mesh));
    Line front = front_of(from.mesh);
    to = from;
    for (int j = 0; j <= last_; ++j) {
      const Vec<2> normal = (1 / norm(areas[j])) * areas[j];
      if (j > 0 && j < last_) {
        front[j] = front[j] + advance[j] * normal;
        continue;
      }
      double &end = to.ends[j == 0 ? 0 : 1];
      end += advance[j] / dot(wall_tangent(end, j), normal);
      front[j] = image(end, j);
    }
    for (int pass = 0; pass < sliding_passes; ++pass)
      slide(front);
    place_nodes(front, to);
    if (diffusion_)
      diffuse(from.mesh, diffusivity_ ? 1 / (*diffusivity_ * step) : 0, to.mesh);
  }

  Array lengths(const Mesh &mesh) const override {
    Array result;
    for (const Vec<2> &area : area_vectors(front_of(mesh), block_.chart()))
      result.push_back(norm(area));
    return result;
  }

  Array swept(const Mesh &from, const Mesh &to) const override {
    const Line before = front_of(from);
    const Line after = front_of(to);
    Line middle = before;
    for (int j = 0; j <= last_; ++j)
      middle[j] = 0.5 * (before[j] + after[j]);
    const std::array areas = {area_vectors(before, block_.chart()),
                              area_vectors(middle, block_.chart()),
                              area_vectors(after, block_.chart())};
    Array result; // Simpson's rule is exact
    for (int j = 0; j <= last_; ++j)
      result.push_back(dot(after[j] - before[j], areas[0][j] + 4 * areas[1][j] + areas[2][j]) / 6);
    return result;
  }

private:
  /// Node i of the line j.
  Offset offset(int i, int j) const {
    return block_.offset(direction_ == 0 ? Index{i, j} : Index{j, i});
  }
  Vec<2> get(const Mesh &mesh, int i, int j) const { return in_plane(mesh.node(offset(i, j))); }
  void put(Mesh &mesh, int i, int j, const Vec<2> &x) const {
    mesh.set_node(offset(i, j), {x[0], x[1]});
  }

  Vec<2> image(double along, int line) const {
    return in_plane(domain_.image(fit_.point(along, line)));
  }

  /// The difference is taken towards the middle, as a map need not be defined outside the box.
  Vec<2> wall_tangent(double along, int line) const {
    const Box &box = domain_.box();
    const double step = std::copysign(tangent_step * box.length(direction_),
                                      box.lower[direction_] + box.upper[direction_] - 2 * along);
    return (1 / step) * (image(along + step, line) - image(along, line));
  }

  Line front_of(const Mesh &mesh) const {
    Line front;
    for (int j = 0; j <= last_; ++j)
      front.push_back(get(mesh, fit_.layout.front, j));
    return front;
  }

  /// For each node, the integral of its hat function times the normal towards the upper side, with
  /// the chart's weight.
  Line area_vectors(const Line &front, const Chart &chart = {}) const {
    if (last_ == 0)
      return {{{chart.weight(front[0][0]), 0}}};
    Line areas(front.size());
    for (int j = 0; j < last_; ++j) {
      const Vec<2> edge = (direction_ == 0 ? 0.5 : -0.5) * rotated(front[j + 1] - front[j]);
      areas[j] = areas[j] + chart.weight((2 * front[j][0] + front[j + 1][0]) / 3) * edge;
      areas[j + 1] = chart.weight((front[j][0] + 2 * front[j + 1][0]) / 3) * edge;
    }
    return areas;
  }

  /// A node that moves along the chord between its neighbours changes no area.
  void slide(Line &front) const {
    const Line old = front;
    const Array arcs = arc_lengths(old);
    for (int j = 1; j < last_; ++j) {
      const Vec<2> chord = old[j + 1] - old[j - 1];
      front[j] = old[j] + ((arcs_[j] * arcs.back() / arcs_.back() - arcs[j]) / norm(chord)) * chord;
    }
  }

  /// By transfinite interpolation in each phase.
  void place_nodes(const Line &front, State &state) const {
    for (const Side side : sides) {
      const int count = fit_.layout.count(block_, side);
      const int wall = side == Side::lower ? 0 : block_.cells()[direction_];
      const double far =
          (side == Side::lower ? domain_.box().lower : domain_.box().upper)[direction_];
      for (int k = 1; k <= count; ++k) {
        const double share = 1.0 * k / count;
        const auto straight = [&](int j) {
          return front[j] + (1 - share) * (get(state.mesh, wall, j) - front[j]);
        };
        const Vec<2> first = image(std::lerp(far, state.ends[0], share), 0) - straight(0);
        const Vec<2> second =
            last_ == 0 ? first
                       : image(std::lerp(far, state.ends[1], share), last_) - straight(last_);
        for (int j = 0; j <= last_; ++j)
          put(state.mesh, side == Side::lower ? k : wall - k, j,
              straight(j) + first + (1.0 * j / std::max(last_, 1)) * (second - first));
      }
    }
  }

  void start_diffusion() {
    std::vector<Offset> given = block_.offsets(fit_.layout.front_nodes(block_));
    for (const Wall &wall : walls(2))
      for (const Offset node : block_.offsets(block_.wall_range(wall)))
        given.push_back(node);
    const Point lengths = domain_.lengths();
    diffusion_.emplace(block_,
                       Point{lengths[0] / block_.cells()[0], lengths[1] / block_.cells()[1]}, given,
                       solver_tolerance);
    if (!diffusivity_)
      diffuse(Mesh(initial_.mesh), 0, initial_.mesh);
  }

  /// An implicit step of (5), for the walls and the front that `to` holds.
  void diffuse(const Mesh &from, double inverse_tau, Mesh &to) {
    const Array ones(block_.size(), 1);
    Array force = ones;
    for (const int d : {0, 1}) {
      Array &x = to.x[d];
      diffusion_->laplacian(from.x[d], force);
      std::ranges::transform(x, from.x[d], x.begin(), std::minus());
      diffusion_->solve(Array(block_.size(), inverse_tau), ones, force, x);
      std::ranges::transform(x, from.x[d], x.begin(), std::plus());
    }
  }

  const Domain &domain_;
  Block block_;
  FrontFit fit_;
  int direction_;
  int last_; ///< the number of the front's last node
  std::optional<double> diffusivity_;
  State initial_;
  Array arcs_; ///< from the front's first node to each, at the start
  std::optional<NodeDiffusion> diffusion_;
};

const Specialisation<Mover> for_stefan([](const Registry<Mover>::Entry &entry,
                                          const Mover::Context &context) -> std::unique_ptr<Mover> {
  if (StefanEquation::of(context.equation) == nullptr)
    return nullptr;
  if ((entry.name != dynamic_adaptation && entry.name != "auto") || entry.author != Author::library)
    context.settings.text(mover_key.path)
        .refuse(
            "this mover cannot follow a phase front; a Stefan problem needs dynamic-adaptation");
  return std::make_unique<FittedGrid>(context);
});

} // namespace

} // namespace kinemesh::internal
