#pragma once

#include <kinemesh/mover/field_formula.h>
#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {

/// A monitor that measures a feature m >= 0 of the solution, and asks for the density
///
///     g = min(1 + strength m / mean(m), cap),
///
/// smoothed in index space. Dividing by the mean frees it from the units of x and u, and puts the
/// share strength / (1 + strength) of the nodes on the feature.
class FeatureMonitor : public Monitor {
public:
  /// `smoothing` is the number of filter passes if the case does not give one. A mesh that is
  /// refined afterwards gets half of them, since that smooths too.
  FeatureMonitor(const Context &context, int smoothing);

  /// Where several signals count, this is the logarithm of the density. Behind its values follow
  /// those of each signal, over its size. density() takes either part; a mover that extrapolates in
  /// time needs the signals, since a density jitters as a shock passes the nodes.
  const Field &watched(const Solution &solution) final;

  void density(const Mesh &mesh, const Array &u, double time, Array &g) final;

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
  struct Signal {
    FieldFormula value;
    FieldFormula size;
  };

  void density_of_signals(const Mesh &mesh, std::span<const double> signals, Array &g);

  /// Turns a feature into the density, in place.
  void finish(const Block &block, double mean, Array &g);

  std::vector<Signal> signals_; ///< none if one field counts
  std::optional<Field> logarithm_;
  double strength_;
  double cap_;
  double grading_;
  int smoothing_;
  Point axis_weights_{1, 1, 1};

  Array scratch_;
};

} // namespace kinemesh::internal
