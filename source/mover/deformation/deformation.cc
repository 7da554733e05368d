// The deformation mover. Each time that the solution's features have travelled a small part of a
// cell, it corrects the mesh once towards the monitor's density. A step may hold several
// corrections, each made for the solution as extrapolated to its own time. So the mesh follows the
// same path whichever scheme runs, and whatever steps that takes.

#include "../feature_speed.h"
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

/// In cells: in a time step, Newton's method for a given density ends after a move this short.
constexpr double converged_move = 0.1;

constexpr int ramp_steps = 20;
constexpr double least_pace = 0.25;

class DeformationMover : public TargetMover {
public:
  explicit DeformationMover(const Context &context)
      : TargetMover(context), block_(context.block), relaxation_(context, target()),
        u_(context.block.make_array()), present_(u_) {
    if (target().monitor().depends_on_solution())
      features_.emplace(context.block);
  }

  void adapt(DomainMesh &mesh, double time, Sampler sample) override {
    // At half a cell each, this many corrections can take a node across the mesh and let it settle.
    const int most_cells = mesh.flat.block.most_whole_cells();
    const int most = 2 * most_cells + 20;
    if (!features_)
      return meet_density(mesh, time, most, settled_move * 10 / most_cells);
    for (int k = 0; k < most; ++k) {
      sample(mesh.physical(), u_);
      if (relaxation_.correct(mesh, u_, time, adaptation_pace) < settled_move)
        break;
    }
  }

  void observe(const DomainMesh &mesh, const Field &u, double time) override {
    relaxation_.commit();
    if (!features_)
      return;
    u.copy_to_nodes(mesh.flat.block, present_);
    features_->observe(mesh.physical(), present_, time);
  }

  double longest_step() const override { return farthest_travel / speed(); }

  bool propose(const DomainMesh &start, double time, double step, DomainMesh &end) override {
    if (depends_on_time())
      density_speed_ = target().travel(start.physical(), present_, time, step) / step;
    const double travel = speed() * step;
    if (!(travel > 0))
      return false;
    relaxation_.roll_back();
    end = start;
    if (features_)
      follow_solution(end, time, step, std::min(travel / travel_per_correction, most_corrections));
    else
      follow_density(end, time + step);
    return true;
  }

  bool is_distributed() const override { return true; }

  void keep(Archive &archive) override {
    archive(relaxation_, density_speed_);
    if (!features_)
      return;
    features_->keep(archive);
    archive.on_nodes(block_, present_);
  }

private:
  /// In cells per unit of time.
  double speed() const {
    return std::max(density_speed_, features_ ? features_->cells_per_time() : 0);
  }

  /// Newton's method needs a good guess where g changes much within a cell, so the density is
  /// switched on by degrees, and the pace halved whenever the corrections grow. It is met to second
  /// order, so the tolerance must shrink with the cells.
  void meet_density(DomainMesh &mesh, double time, int limit, double tolerance) {
    for (int k = 1; k < ramp_steps; ++k)
      relaxation_.correct(mesh, u_, time, 1, static_cast<double>(k) / ramp_steps);
    double pace = 1;
    double previous = std::numeric_limits<double>::infinity();
    for (int k = 0; k < limit && previous >= tolerance; ++k) {
      const double move = relaxation_.correct(mesh, u_, time, pace) / pace;
      pace = move > previous ? std::max(least_pace, pace / 2) : pace;
      previous = move;
    }
  }

  void follow_density(DomainMesh &mesh, double time) {
    for (int k = 0; k < most_corrections; ++k)
      if (relaxation_.correct(mesh, u_, time, 1) < converged_move)
        return;
  }

  void follow_solution(DomainMesh &mesh, double time, double step, double corrections_due) {
    const int count = static_cast<int>(std::ceil(corrections_due));
    const double interval = std::min(step, longest_step()) / count;
    u_ = present_;
    rate_ = features_->rate();
    for (int k = 1; k <= count; ++k) {
      for_all(u_, [interval, u = u_.data(), rate = rate_.data()](Offset i) {
        u[i] += interval * rate[i];
      });
      relaxation_.correct(mesh, u_, time + k * step / count, corrections_due / count);
      if (k < count) {
        relaxation_.resample(u_);
        relaxation_.resample(rate_);
      }
    }
  }

  Block block_;
  Relaxation relaxation_;
  std::optional<FeatureSpeed> features_; ///< none if the density does not depend on the solution
  double density_speed_ = 0;
  Array u_;
  Array present_; ///< u at the nodes, at the start of the step
  Array rate_;
};

const Registration<Mover, DeformationMover>
    registration("deformation", "Liao's deformation method, with feedback on cell size and twist");

} // namespace
} // namespace kinemesh::internal
