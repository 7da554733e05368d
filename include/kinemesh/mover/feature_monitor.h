#pragma once

#include <kinemesh/mover/signal_monitor.h>

namespace kinemesh::internal {

/// A monitor that measures a feature m >= 0 of the solution, and asks for the density
///
///     g = min(1 + strength m / mean(m), cap),
///
/// smoothed in index space. Dividing by the mean frees it from the units of x and u, and puts the
/// share strength / (1 + strength) of the nodes on the feature.
class FeatureMonitor : public SignalMonitor {
public:
  FeatureMonitor(const Context &context, int smoothing);

protected:
  /// Writes m. `range` is max u - min u.
  virtual void measure(const Mesh &mesh, const Array &u, double range, Array &m) = 0;

  /// Turns strength m / mean(m) into the density, in place.
  virtual void to_density(Array &values) const;

  /// The gradient with each direction's length counted in uniform cells. Otherwise, in a thin box,
  /// the least difference across it would outweigh a front along it.
  void differentiate(const Mesh &mesh, const Array &values, VectorArray &gradient) const;

  /// Over the domain.
  double mean(const Mesh &mesh, const Array &values);

private:
  void density_of(const Mesh &mesh, const Array &u, double time, Array &g) final;
  Point axis_weights_{1, 1, 1};

  Array feature_;
  Array scratch_;
};

} // namespace kinemesh::internal
