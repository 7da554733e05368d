// The deformation method as Liao et al. published it. With g = 1 / f of mean 1, and w and g
// functions of the position,
//
//     static:    Lap w = 1 - g,      dx/ds = grad w / (1 - s + s g),   s from 0 to 1,
//     dynamic:   Lap w = -dg/dt,     dx/dt = grad w / g,               dw/dn = 0 in both.
//
// Then J g is constant along each node's path, so J = f. But nothing corrects an error once it is
// made, and nothing limits shear: the sizes drift, and a travelling feature tangles the mesh.

#include "../feedback/target.h"
#include "flow_field.h"

#include <cmath>
#include <deque>

namespace kinemesh::internal {
namespace {

enum class Forcing { first_order, three_level };

const Key<Forcing> forcing_key(
    "Mesh/Classic/Forcing", "first-order",
    readers::choice<Forcing>({{"first-order", Forcing::first_order},
                              {"three-level", Forcing::three_level}}),
    "For deformation-classic: the backward difference for dg/dt. three-level is equation "
    "(51) of Liao et al., and is unstable under strong adaptation.");
const Key<int> static_steps_key(
    "Mesh/Classic/Static steps", "20", readers::integer(1, 10000),
    "For deformation-classic: Runge-Kutta steps in artificial time for the initial mesh.");

/// The start-up iteration ends when dg/dt changes by this part of itself.
constexpr double start_up_tolerance = 1e-3;

/// In cells: how far nodes, and a given density, may move in one step.
constexpr double farthest_move = 0.5;

class ClassicMover : public TargetMover, public TrialSteps {
public:
  explicit ClassicMover(const Context &context)
      : TargetMover(Target(context, make_ungated_monitor(context)), {}),
        domain_(context.equation.domain), forcing_(context.settings[forcing_key]),
        static_steps_(context.settings[static_steps_key]), field_(context),
        u_(context.block.make_array()), load_(u_) {}

  void fit(DomainMesh &mesh, double time, Sampler sample) override {
    mesh = domain_.initial_mesh(mesh.flat.block);
    field_.follow(mesh);
    sample(field_.carrier().physical(), u_);
    const Array g = density_on_carrier(field_.carrier(), time);
    std::ranges::transform(g, load_.begin(), [](double value) { return 1 - value; });
    field_.solve(load_, g);
    for (int k = 0; k < static_steps_; ++k)
      field_.deform(mesh.flat, 1.0 * k / static_steps_, 1.0 / static_steps_);
    domain_.bend(mesh);
  }

  void observe(const DomainMesh &mesh, const Field &u, double time) override {
    if (!traits().depends_on_solution && !traits().depends_on_time)
      return;
    for (Level &level : history_)
      field_.follow(mesh, level.g);
    field_.follow(mesh);
    u.copy_to_nodes(mesh.flat.block, u_);
    history_.push_front({time, density_on_carrier(mesh, time)});
    history_.resize(
        std::min<std::size_t>(history_.size(), forcing_ == Forcing::three_level ? 3 : 2));
    if (history_.size() == 1) {
      std::ranges::fill(load_, 0);
      at_rest_ = true;
    } else {
      backward_difference();
      solve(mesh);
    }
  }

  // At the start there is no earlier density. So the equation is advanced by a trial step, dg/dt
  // taken from its outcome, and the trial repeated with the new node velocity until that settles.
  bool wants_trial() const override { return history_.size() == 1 && !settled_; }

  void observe_trial(const DomainMesh &end, const Field &u, double time) override {
    u.copy_to_nodes(end.flat.block, u_);
    const Array g = density_on_carrier(end, time);
    const Level &start = history_.front();
    double change = 0;
    double size = 0;
    for (std::size_t i = 0; i < g.size(); ++i) {
      const double load = (start.g[i] - g[i]) / (time - start.time);
      change = std::max(change, std::abs(load - load_[i]));
      size = std::max(size, std::abs(load));
      load_[i] = load;
    }
    settled_ = change <= start_up_tolerance * size;
    solve(end);
  }

  double longest_step() const override {
    return farthest_move / std::max(node_speed_, density_speed_);
  }

  Proposal propose(const DomainMesh &start, double time, double step, DomainMesh &end) override {
    if (traits().depends_on_time)
      density_speed_ = target().motion(start.physical(), start.physical(), u_, time, step) / step;
    if (at_rest_)
      return Proposal::at_rest;
    end.flat.x = start.flat.x;
    field_.carry(end.flat, step);
    domain_.bend(end);
    return Proposal::new_path;
  }

  void keep(Archive &archive) override {
    archive("field", field_, "u", u_, "load", load_, "history", history_, "settled", settled_,
            "at_rest", at_rest_, "node_speed", node_speed_, "density_speed", density_speed_);
  }

private:
  struct Level {
    void keep(Archive &archive) { archive("time", time, "g", g); }

    double time;
    Array g; ///< on the carrier
  };

  /// The density for u_ on `mesh`, moved to the carrier's nodes and scaled to mean 1 over the box.
  Array density_on_carrier(const DomainMesh &mesh, double time) {
    Array g = load_;
    const DomainMesh &where = traits().depends_on_solution ? mesh : field_.carrier();
    target().monitor().density(where.physical(), u_, time, g);
    field_.take_density(where, g);
    return g;
  }

  /// load_ = -dg/dt, from the polynomial through the stored levels.
  void backward_difference() {
    const auto slope = [&](std::size_t k, std::size_t i) {
      return (history_[k].g[i] - history_[k + 1].g[i]) / (history_[k].time - history_[k + 1].time);
    };
    const double weight = history_.size() < 3 ? 0
                                              : (history_[0].time - history_[1].time) /
                                                    (history_[0].time - history_[2].time);
    for (std::size_t i = 0; i < load_.size(); ++i)
      load_[i] = -slope(0, i) - (weight == 0 ? 0 : weight * (slope(0, i) - slope(1, i)));
  }

  void solve(const DomainMesh &mesh) {
    field_.solve(load_, history_.front().g);
    node_speed_ = field_.cells_per_time(mesh.flat);
    at_rest_ = false;
  }

  const Domain &domain_;
  Forcing forcing_;
  int static_steps_;
  FlowField field_;
  Array u_;
  Array load_;
  std::deque<Level> history_; ///< the newest first
  bool settled_ = false;
  bool at_rest_ = true;
  double node_speed_ = 0;
  double density_speed_ = 0;
};

const Registration<Mover, ClassicMover>
    registration("deformation-classic", "Liao's method as published; it drifts, and may tangle");

} // namespace
} // namespace kinemesh::internal
