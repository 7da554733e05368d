#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/grid/field.h>
#include <kinemesh/time/step.h>

#include <vector>

namespace kinemesh::internal {

/// Keeps steps short enough to resolve data that depend on t. A scheme sees such data only at its
/// stages, so it can pass over a whole period, or a switch, without noticing. Here they are sampled
/// at irregular times within the step, at some points of the domain, and must be nearly linear in
/// time.
class DataResolution {
public:
  DataResolution(const Equation &equation, const Mesh &mesh);

  /// How far the data are from linear in this step. `horizon` is the time from the start to the
  /// next output.
  LocalError estimate(const Field &u, double time, double step, double horizon);

  void keep(Archive &archive) {
    for (std::size_t k = 0; k < probes_.size(); ++k)
      archive.group(std::to_string(k),
                    [&] { archive("lowest", probes_[k].lowest, "highest", probes_[k].highest); });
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

  /// Samples within a range of nodes, or of places in the list `among` if that is not empty.
  void add(const Formula &formula, Role role, const Mesh &mesh, const Range &range,
           std::span<const Offset> among = {});
  void add_wall(const BoundaryCondition &condition, const Mesh &mesh);

  /// The mean deviation from linear, over the mean range in time.
  double deviation(Probe &probe, double time, double step, double least_range);

  const Equation &equation_;
  double length_ = 0;
  std::vector<Probe> probes_;
  Array start_;
  Array end_;
  Array between_;
};

} // namespace kinemesh::internal
