#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/problem/problem.h>

#include <vector>

namespace kinemesh::internal {

/// Keeps steps short enough to resolve data that depend on t. A scheme sees such data only at its
/// stages, so it can pass over a whole period, or a switch, without noticing. Here they are sampled
/// at irregular times within the step, at some points of the domain, and must be nearly linear in
/// time.
class DataResolution {
public:
  DataResolution(const Problem &problem, const Mesh &mesh);

  /// The step that would resolve the data, judged by this one. `horizon` is the time from the start
  /// to the next output.
  double longest_step(const Field &u, double time, double step, double horizon);

  void keep(Archive &archive) {
    for (Probe &probe : probes_)
      archive(probe.lowest, probe.highest);
  }

private:
  /// Decides when a variation is too small to matter.
  enum class Role { coefficient, source, value, slope };

  struct Probe {
    Evaluator evaluator;
    Role role;
    VectorArray x;
    std::vector<Index> nodes; ///< of the whole grid, where u is taken from
    Array u;
    Array lowest; ///< at each point, so far
    Array highest;
  };

  void add(const Formula &formula, Role role, const Mesh &mesh, const Range &range);

  /// The mean deviation from linear, over the mean range in time.
  double bend(Probe &probe, double time, double step, double least_range);

  double length_ = 0;
  std::vector<Probe> probes_;
  Array start_;
  Array end_;
  Array between_;
};

} // namespace kinemesh::internal
