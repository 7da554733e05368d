#pragma once

#include <kinemesh/grid/archive.h>
#include <kinemesh/grid/mesh.h>

#include <optional>

// How many cells the solution's features cross in a unit of time, as |du/dt| over the change of u
// across a cell. This is the time scale of a mover. It owes nothing to the length of the run, to
// the units, or to the scheme's choice of steps.
namespace kinemesh::internal {

/// The largest change of u from one node to the next, or its noise if that is larger.
double change_across_cell(const Block &block, const Array &u);

/// The part of du/dt that moves features; an even rise moves nothing.
double uneven_change(const Block &block, const Array &rate);

/// Limits how fast a series of measured speeds may grow. A jump in the boundary data looks like a
/// feature as fast as the step is short, but only once.
class SpeedLimiter {
public:
  double limit(double measured);
  void keep(Archive &archive) { archive("last_measured", last_measured_); }

private:
  std::optional<double> last_measured_;
};

/// Measures the speed from state to state, with du/dt at a fixed place.
class FeatureSpeed {
public:
  explicit FeatureSpeed(const Block &block);

  /// Takes the next state. The speed is zero until there have been two.
  void observe(const Mesh &mesh, const Array &u, double time);

  double cells_per_time() const { return speed_; }

  void keep(Archive &archive);

private:
  struct State {
    VectorArray x;
    Array u;
    VectorArray gradient;
  };

  Block block_;
  State previous_;
  VectorArray gradient_;
  Array rate_;
  std::optional<double> previous_time_;
  SpeedLimiter limiter_;
  double speed_ = 0;
};

} // namespace kinemesh::internal
