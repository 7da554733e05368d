// The deformation mover: in each time step, one correction of the mesh towards the monitor's
// density.

#include "correction.h"
#include "feature_speed.h"

#include <kinemesh/grid/loops.h>
#include <kinemesh/grid/quality.h>
#include <kinemesh/mover/monitor.h>

#include <cmath>
#include <cstdlib>

namespace kinemesh::internal {
namespace {

double tune(const char *n, double v) {
  const char *e = std::getenv(n);
  return e ? std::atof(e) : v;
}

/// The largest share of the error that one correction removes.
const double largest_share = tune("SHARE", 0.5);

/// The density depends on where the nodes are. A shift of the fine cells against a feature comes
/// back in d magnified by max g / min g, so the share must fall in proportion.
const double feedback_gain = tune("GAIN", 4);

/// In cells: how far one correction may move the nodes.
const double farthest_move = tune("MOVE", 0.5);

/// In cells: a whole correction is due each time that the features have moved this far, and they
/// may not move farther than the second figure in one step.
const double travel_per_correction = tune("TRAVEL", 0.1);
const double farthest_travel = tune("FAR", 0.5);

/// In cells: adaptation to given data ends when a correction moves no node farther.
constexpr double settled_move = 1e-3;

class DeformationMover : public Mover {
public:
  explicit DeformationMover(const Context &context)
      : monitor_(context.settings[monitor_key].create(context)), correction_(context),
        speed_(context.block), u_(context.block.make_array()),
        density_(context.block.make_array()) {}

  void adapt(Mesh &mesh, double time, Sampler sample) override {
    // At half a cell each, this many corrections can take a node across the whole mesh.
    const Index &cells = mesh.block.cells();
    const int corrections = 2 * *std::max_element(cells.begin(), cells.end()) + 20;
    Mesh next = mesh;
    for (int k = 0; k < corrections; ++k) {
      sample(mesh, u_);
      prepare(mesh, time);
      // Half steps, since the data are not smoothed by a scheme and nothing is gained by haste.
      if (share_ * correction_.length() < settled_move || !move(mesh, 0.5 * share_, next))
        break;
      std::swap(mesh, next);
    }
  }

  void observe(const Mesh &mesh, const Field &u, double time) override {
    u.copy_to_nodes(mesh.block, u_);
    speed_.observe(mesh, u_, time);
    prepare(mesh, time);
  }

  double longest_step() const override { return farthest_travel / speed_.cells_per_time(); }

  bool propose(const Mesh &start, double, double step, Mesh &end) override {
    const double due = speed_.cells_per_time() * step / travel_per_correction;
    return move(start, share_ * std::min(due, 1.0), end);
  }

private:
  void prepare(const Mesh &mesh, double time) {
    const Block &block = mesh.block;
    monitor_->density(mesh, u_, time, density_);
    correction_.compute(mesh, density_);
    const double contrast = maximum(block, block.node_range(), entries(density_)) /
                            minimum(block, block.node_range(), entries(density_));
    share_ =
        std::min({largest_share, feedback_gain / contrast, farthest_move / correction_.length()});
  }

  bool move(const Mesh &start, double share, Mesh &end) {
    if (!(share * correction_.length() > 0))
      return false;
    end.x = start.x;
    correction_.apply(share, end);
    return true;
  }

  std::unique_ptr<Monitor> monitor_;
  Correction correction_;
  FeatureSpeed speed_;
  Array u_;
  Array density_;
  double share_ = 0;
};

const Registration<Mover, DeformationMover>
    registration("deformation", "Liao's deformation method, with feedback on cell size and twist");

} // namespace
} // namespace kinemesh::internal
