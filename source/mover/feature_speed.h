#pragma once

#include <kinemesh/grid/archive.h>

#include <optional>

namespace kinemesh::internal {

/// Estimates how many cells the solution's features cross in a unit of time, as |du/dt| over the
/// change of u across a cell, with du/dt at a fixed place. This is the time scale of the mover. It
/// owes nothing to the length of the run, to the units, or to the scheme's choice of steps.
class FeatureSpeed {
public:
  explicit FeatureSpeed(const Block &block);

  /// Takes the next state. The speed is zero until there have been two.
  void observe(const Mesh &mesh, const Array &u, double time);

  double cells_per_time() const { return speed_; }

  /// du/dt at the nodes, over the last step.
  const Array &rate() const { return rate_; }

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
  std::optional<double> last_measured_;
  double speed_ = 0;
};

} // namespace kinemesh::internal
