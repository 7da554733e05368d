// The deformation mover. Each time that the solution's features have travelled a small part of a
// cell, it corrects the mesh once towards the monitor's density. A step may hold several
// corrections, each made for the solution as extrapolated to its own time. So the mesh follows the
// same path whichever scheme runs, and whatever steps that takes.

#include "feature_speed.h"
#include "relaxation.h"

#include <kinemesh/grid/loops.h>

#include <cmath>

namespace kinemesh::internal {
namespace {

/// In cells. Halving the first gains about a quarter in accuracy on a thin front, at twice the
/// mover's cost. The second is as far as the solution can be extrapolated.
constexpr double travel_per_correction = 0.1;
constexpr double farthest_travel = 1;

/// Bounds the work in a fixed step that is much longer than the mover would choose.
constexpr double most_corrections = 5 * farthest_travel / travel_per_correction;

/// In cells: adaptation to given data ends when a correction moves no node farther.
constexpr double settled_move = 1e-3;

/// Raw data, such as a jump, are rougher than anything a scheme carries, and full corrections would
/// chatter on them.
constexpr double adaptation_pace = 0.5;

class DeformationMover : public Mover {
public:
  explicit DeformationMover(const Context &context)
      : relaxation_(context), speed_(context.block), present_(context.block.make_array()),
        u_(present_), rate_(present_) {}

  void adapt(Mesh &mesh, double time, Sampler sample) override {
    // At half a cell each, this many corrections can take a node across the mesh and let it settle.
    const Index &cells = mesh.block.cells();
    const int corrections = 2 * *std::max_element(cells.begin(), cells.end()) + 20;
    for (int k = 0; k < corrections; ++k) {
      sample(mesh, u_);
      if (relaxation_.correct(mesh, u_, time, adaptation_pace) < settled_move)
        break;
    }
  }

  void observe(const Mesh &mesh, const Field &u, double time) override {
    u.copy_to_nodes(mesh.block, present_);
    speed_.observe(mesh, present_, time);
    relaxation_.commit();
  }

  double longest_step() const override { return farthest_travel / speed_.cells_per_time(); }

  bool propose(const Mesh &start, double time, double step, Mesh &end) override {
    const double due =
        std::min(speed_.cells_per_time() * step / travel_per_correction, most_corrections);
    if (!(due > 0))
      return false;
    const int count = static_cast<int>(std::ceil(due));
    const double interval = std::min(step, longest_step()) / count;
    relaxation_.roll_back();
    end.x = start.x;
    u_ = present_;
    rate_ = speed_.rate();
    for (int k = 1; k <= count; ++k) {
      for_all(u_, [interval, u = u_.data(), rate = rate_.data()](Offset i) {
        u[i] += interval * rate[i];
      });
      relaxation_.correct(end, u_, time + k * step / count, due / count);
      if (k < count) {
        relaxation_.resample(u_);
        relaxation_.resample(rate_);
      }
    }
    return true;
  }

private:
  Relaxation relaxation_;
  FeatureSpeed speed_;
  Array present_; ///< u at the nodes, at the start of the step
  Array u_;
  Array rate_;
};

const Registration<Mover, DeformationMover>
    registration("deformation", "Liao's deformation method, with feedback on cell size and twist");

} // namespace
} // namespace kinemesh::internal
