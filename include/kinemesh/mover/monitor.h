#pragma once

#include <kinemesh/mover/mover.h>

namespace kinemesh::internal {

/// Says where nodes are wanted.
class Monitor {
public:
  using Context = Mover::Context;
  static constexpr const char *kind = "monitor";

  virtual ~Monitor() = default;

  /// The wanted node density g = 1 / f at the nodes, up to a constant factor.
  virtual void density(const Mesh &mesh, const Array &u, double time, Array &g) = 0;
};

extern const Key<Registry<Monitor>::Entry> monitor_key;

/// A monitor that measures a feature m >= 0 of the solution, and asks for the density
///
///     g = min(1 + strength m / mean(m), cap),
///
/// smoothed in index space. Dividing by the mean frees it from the units of x and u, and puts the
/// share strength / (1 + strength) of the nodes on the feature.
class FeatureMonitor : public Monitor {
public:
  /// `smoothing` is the number of filter passes if the case does not give one.
  FeatureMonitor(const Context &context, int smoothing);

  void density(const Mesh &mesh, const Array &u, double time, Array &g) final;

protected:
  /// Writes m. `range` is max u - min u.
  virtual void measure(const Mesh &mesh, const Array &u, double range, Array &m) = 0;

private:
  double strength_;
  double cap_;
  double grading_;
  int smoothing_;

  Array volumes_;
  Array scratch_;
};

} // namespace kinemesh::internal
