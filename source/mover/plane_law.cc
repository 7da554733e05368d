// The laws of Dar'in and Mazhukin for the nodes r(xi) of a mesh in the plane, where xi is a node's
// place on the uniform grid and psi the relative size of a cell:
//
//     dr/dt = D0 (Lap r + kappa psi grad M),     M = psi^2 |grad u|,     all derivatives by xi. (6)
//
// With kappa = C0 / D0 = 0 it is their (5). The law is stiff, so each step is linearly implicit.
// The nodes' shift s solves
//
//     s / (D0 dt psi) - div(E / psi grad s) = (dr/dt) / (D0 psi),     E = 1 + 3 kappa M |r_xi|,
//
// where E bounds the law's own derivative, and the division by psi keeps a long step from crushing
// small cells. An automatic D0 drops the first term, and relaxes by s.

#include "feature_speed.h"

#include <kinemesh/grid/differences.h>
#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/grid/tensor.h>
#include <kinemesh/mover/dynamic_laws.h>
#include <kinemesh/mover/monitor.h>
#include <kinemesh/mover/node_diffusion.h>

#include <deque>

namespace kinemesh::internal {
namespace {

const Key<double> attraction_key(
    "Mesh/Dynamic/Attraction", "10", readers::real(0, 1000),
    "For the solution-driven law: C0 / D0, with lengths in units of the square root of the box's "
    "area, and u in units of its range.");

/// In cells: how far a node may move in one relaxation, and a feature in one step. The step shrinks
/// while the mesh lags behind.
constexpr double farthest_move = 0.5;
constexpr double farthest_motion = 0.2;
constexpr double least_motion = 0.02;

/// The largest relaxation factor, and the motion of features that calls for a whole shift.
constexpr double largest_relaxation = 0.5;
constexpr double motion_per_shift = 0.2;

/// A mesh goes on settling though no feature moves: this many full shifts whenever the time since
/// the start grows by the factor e.
constexpr double settling_rate = 10;

/// In cells: adaptation to given data ends when a relaxation moves no node farther.
constexpr double settled_move = 1e-3;

/// Of min_convexity(). Below the first the attraction is eased; no move may go below the second.
constexpr double poor_convexity = 0.1;
constexpr double least_convexity = 0.02;
constexpr double easing = 0.2;
constexpr double recovery = easing / 5;
constexpr int most_halvings = 4;

/// The shift only has to point the right way; where it vanishes does not depend on this.
constexpr double solver_tolerance = 1e-4;

/// Relative to max |u|: a solution that varies less is flat.
constexpr double relative_noise = 1e-8;

Point spacing_of(const Mover::Context &context) {
  const Box &box = context.equation.domain.box();
  return {box.length(0) / context.block.cells()[0], box.length(1) / context.block.cells()[1]};
}

double attraction_of(const Settings &settings) {
  return read_law(settings, {Law::solution_driven, Law::quasi_uniform}) == Law::solution_driven
             ? settings[attraction_key]
             : 0;
}

Mover::Traits traits_of(const Mover::Context &context) {
  const bool is_attracted = attraction_of(context.settings) > 0;
  const int field = watched_field(context);
  return {.depends_on_solution = is_attracted,
          .watched_field = is_attracted ? field : 0,
          .prefers_cells = true};
}

class PlaneLaw : public Mover {
public:
  explicit PlaneLaw(const Context &context)
      : Mover(traits_of(context)), equation_(context.equation), block_(context.block),
        spacing_(spacing_of(context)), attraction_(attraction_of(context.settings)),
        diffusivity_(read_plane_diffusivity(context.settings)),
        initial_(equation_.domain.initial_mesh(block_).flat), trial_(initial_), features_(block_),
        u_(block_.make_array()), initial_sizes_(u_), psi_(u_), monitor_(u_), stiffness_(u_),
        drag_(u_), force_(block_.make_vector_array()), shift_(force_) {
    cell_volumes(initial_, block_.cell_range(), initial_sizes_);
    if (equation_.interior)
      on_line_ = equation_.interior->nodes(block_);
    for (const int d : {0, 1}) {
      std::vector<Offset> given;
      for (const Side side : sides)
        for (const Offset node : block_.offsets(block_.wall_range({d, side})))
          given.push_back(node);
      free_.emplace_back(block_, spacing_, given, solver_tolerance);
      given.insert(given.end(), on_line_.begin(), on_line_.end());
      if (!on_line_.empty())
        tied_.emplace_back(block_, spacing_, given, solver_tolerance);
    }
  }

  void fit(DomainMesh &mesh, double, Sampler sample) override {
    if (diffusivity_ && !equation_.is_steady())
      return; // as in the paper, the mesh starts uniform
    const int most = 2 * std::max(block_.cells()[0], block_.cells()[1]) + 20;
    for (int k = 0; k < most; ++k) {
      sample(mesh.physical(), u_);
      const double move = find_shift(mesh.flat, 0);
      take(mesh, largest_relaxation, farthest_move / move);
      ease_ = next_ease_;
      if (move < settled_move)
        break;
    }
  }

  void observe(const DomainMesh &mesh, const Field &u, double time) override {
    ease_ = next_ease_;
    u.copy_to_nodes(block_, u_);
    features_.observe(mesh.physical(), u_, time);
  }

  double longest_step() const override {
    if (diffusivity_)
      return farthest_move / node_speed_;
    return std::clamp(motion_per_shift * farthest_move / last_move_, least_motion,
                      farthest_motion) /
           features_.cells_per_time();
  }

  Proposal propose(const DomainMesh &start, double time, double step, DomainMesh &end) override {
    end = start;
    last_move_ = find_shift(start.flat, diffusivity_ ? 1 / (*diffusivity_ * step) : 0);
    node_speed_ = last_move_ / step;
    const double due = features_.cells_per_time() * step / motion_per_shift +
                       settling_rate * step / (time + step - equation_.start_time);
    if (diffusivity_)
      take(end, 1, 1);
    else
      take(end, std::min(due, largest_relaxation), farthest_move / last_move_);
    return Proposal::new_path;
  }

  void keep(Archive &archive) override {
    archive("features", features_, "u", u_, "ease", ease_, "next_ease", next_ease_, "last_move",
            last_move_, "node_speed", node_speed_);
    int number = 0;
    for (std::deque<NodeDiffusion> *solvers : {&free_, &tied_})
      for (NodeDiffusion &solver : *solvers)
        archive("solvers/" + std::to_string(number++), solver);
  }

private:
  /// Fills psi, M and E in the cells. A central difference of u would miss a ridge, so the squares
  /// of the differences along both edges are averaged, and then filtered over the neighbours, as
  /// differences between cells would be.
  void measure_cells(const Mesh &mesh) {
    const double highest = maximum(block_, block_.node_range(), entries(u_));
    const double lowest = minimum(block_, block_.node_range(), entries(u_));
    const Box &box = equation_.domain.box();
    const double kappa =
        highest - lowest <= relative_noise * std::max(highest, -lowest)
            ? 0
            : ease_ * attraction_ * std::sqrt(box.length(0) * box.length(1)) / (highest - lowest);
    const auto x = view<2>(mesh.x);
    const auto x0 = view<2>(initial_.x);
    cell_volumes(mesh, block_.cell_range(), psi_);
    for_each_index(block_.cell_range(), [&](const Index &cell) {
      const Offset i = block_.offset(cell);
      double square = 0;
      double stretch = 0;
      for (const int d : {0, 1})
        for (const Offset a : {i, i + block_.stride(1 - d)}) {
          const Offset b = a + block_.stride(d);
          square += 0.5 * std::pow((u_[b] - u_[a]) / spacing_[d], 2);
          stretch = std::max(stretch, norm(x[b] - x[a]) / norm(x0[b] - x0[a]));
        }
      psi_[i] /= initial_sizes_[i];
      monitor_[i] = square;
      stiffness_[i] = stretch;
    });
    average_to_nodes(block_, monitor_, drag_);
    average_to_cells(block_, drag_, monitor_);
    for_each(block_, block_.cell_range(),
             [kappa, psi = psi_.data(), m = monitor_.data(), e = stiffness_.data()](Offset i) {
               m[i] = kappa * psi[i] * psi[i] * std::sqrt(m[i]);
               e[i] = (1 + 3 * m[i] * e[i]) / psi[i];
             });
  }

  /// dr/dt over D0 psi. The Laplacian takes the displacement, so that a graded initial grid is at
  /// rest.
  void find_force(const Mesh &mesh, double inverse_tau) {
    measure_cells(mesh);
    for (const int d : {0, 1}) {
      std::ranges::transform(mesh.x[d], initial_.x[d], shift_[d].begin(), std::minus());
      free_[d].laplacian(shift_[d], force_[d]);
    }
    for_each_index(block_.node_range(), [&](const Index &node) {
      double psi = 0;
      Vec<2> slope;
      for (int corner = 0; corner < 4; ++corner) {
        Index cell{};
        for (const int d : {0, 1})
          cell[d] = std::clamp(node[d] - 1 + (corner >> d & 1), 0, block_.cells()[d] - 1);
        psi += psi_[block_.offset(cell)] / 4;
        for (const int d : {0, 1})
          slope[d] += ((corner >> d & 1) - 0.5) * monitor_[block_.offset(cell)] / spacing_[d];
      }
      const Offset i = block_.offset(node);
      drag_[i] = inverse_tau / psi;
      for (const int d : {0, 1})
        force_[d][i] = force_[d][i] / psi + slope[d];
    });
  }

  /// Leaves of a vector at each node of an interior Dirichlet line what points along the line. On a
  /// wall, that is nothing.
  void keep_along_line(const Mesh &mesh, VectorArray &vectors) const {
    const auto v = view<2>(vectors);
    for (const Offset i : on_line_) {
      const Index node = block_.index(i);
      const bool on_wall = node[0] % block_.cells()[0] == 0 || node[1] % block_.cells()[1] == 0;
      const Vec<2> along = rotated(in_plane(equation_.interior->normal(mesh.node(i))));
      v.set(i, on_wall ? Vec<2>() : dot(v[i], along) * along);
    }
  }

  /// Returns the longest shift, in cells of the present mesh. With an interior Dirichlet line, a
  /// first solve says how far its nodes slide, and a second one ties the rest of the mesh to that.
  double find_shift(const Mesh &mesh, double inverse_tau) {
    find_force(mesh, inverse_tau);
    keep_along_line(mesh, force_);
    for (const int d : {0, 1}) {
      std::ranges::fill(shift_[d], 0);
      free_[d].solve(drag_, stiffness_, force_[d], shift_[d]);
    }
    keep_along_line(mesh, shift_);
    for (std::size_t d = 0; d < tied_.size(); ++d)
      tied_[d].solve(drag_, stiffness_, force_[d], shift_[d]);

    return maximum(block_, block_.cell_range(),
                   [x = view<2>(mesh.x), shift = view<2>(shift_), s = block_.strides()](Offset i) {
                     const Frame<2> frame = cell_frame<2>(x, s, i, {{0.5, 0.5}});
                     double most = 0;
                     unrolled<4>([&](int corner) {
                       const Vec<2> cells =
                           frame.contravariant(shift[i + corner_offset(s, corner)]);
                       most = greater(most, greater(std::abs(cells[0]), std::abs(cells[1])));
                     });
                     return most / frame.jacobian();
                   });
  }

  /// The law keeps areas positive, but not cells convex. So it is eased while some are poor.
  void take(DomainMesh &mesh, double relaxation, double limit) {
    const double before = min_convexity(mesh.flat);
    next_ease_ = before > poor_convexity ? std::min(1.0, ease_ + relaxation * recovery)
                                         : ease_ * (1 - relaxation * easing);
    relaxation = std::min(relaxation, limit);
    for (int halvings = 0; halvings <= most_halvings; ++halvings, relaxation /= 2) {
      for (const int d : {0, 1})
        for_all(trial_.x[d],
                [relaxation, to = trial_.x[d].data(), from = mesh.flat.x[d].data(),
                 shift = shift_[d].data()](Offset i) { to[i] = from[i] + relaxation * shift[i]; });
      if (equation_.interior)
        equation_.interior->restore(on_line_, trial_);
      if (min_convexity(trial_) > std::min(before, least_convexity)) {
        mesh.flat.x.swap(trial_.x);
        return equation_.domain.bend(mesh);
      }
    }
  }

  const Equation &equation_;
  Block block_;

  Point spacing_;
  double attraction_;
  std::optional<double> diffusivity_;
  Mesh initial_;
  Mesh trial_;
  FeatureSpeed features_;
  std::vector<Offset> on_line_;
  std::deque<NodeDiffusion> free_; ///< for each component
  std::deque<NodeDiffusion> tied_; ///< the same with the nodes on the line given
  double ease_ = 1;
  double next_ease_ = 1;
  double last_move_ = 0;  ///< in cells
  double node_speed_ = 0; ///< in cells per unit of time
  Array u_;
  Array initial_sizes_;
  Array psi_;
  Array monitor_;   ///< kappa M
  Array stiffness_; ///< E / psi
  Array drag_;      ///< 1 / (D0 dt psi), at the nodes
  VectorArray force_;
  VectorArray shift_;
};

} // namespace

std::unique_ptr<Mover> make_plane_law(const Mover::Context &context) {
  return std::make_unique<PlaneLaw>(context);
}

} // namespace kinemesh::internal
