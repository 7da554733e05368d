#pragma once

#include <kinemesh/mover/field_formula.h>
#include <kinemesh/mover/monitor.h>

namespace kinemesh::internal {

/// A monitor that finds the features of the solution by itself: of one field, or of all the signals
/// of a system. It has the keys Strength, Cap, Smoothing and Grading.
class SignalMonitor : public Monitor {
public:
  /// `smoothing` is the number of filter passes if the case does not give one. A mesh that is
  /// refined afterwards gets half of them, since that smooths too.
  SignalMonitor(const Context &context, int smoothing);

  /// Where several signals count, this is the logarithm of the density. Behind its values follow
  /// those of each signal, over its size. density() takes either part; a mover that extrapolates in
  /// time needs the signals, since a density jitters as a shock passes the nodes.
  const Field &watched(const Solution &solution) final;
  void density(const Mesh &mesh, const Array &u, double time, Array &g) final;

protected:
  struct Signal {
    const Array &values;
    double range; ///< the largest of them less the least
    double size;
    double weight;
  };

  /// `u` holds one field, or the signals in turn.
  virtual void density_of(const Mesh &mesh, const Array &u, double time, Array &g) = 0;

  /// Visits those that are not flat, and returns what their weights are to be divided by.
  double for_each_signal(const Block &block, const Array &u,
                         FunctionRef<void(const Signal &)> visit) const;

  bool is_logarithm(const Array &u) const;

  double strength_;
  double cap_;
  std::optional<double> grading_;
  int smoothing_;

private:
  struct Formulas {
    FieldFormula value;
    FieldFormula size;
  };

  std::vector<Formulas> signals_; ///< none if one field counts
  std::optional<Field> logarithm_;
};

/// Whether fronts may steepen by themselves. They then shrink with the cells, and the steps with
/// them.
bool has_waves(const Equation &equation);

/// Whether the monitor flickers much as such a front passes the nodes: on a line, and with several
/// fields.
bool flickers(const Equation &equation);

/// Whether the cap is the case's own, or that for melting.
bool is_cap_firm(const Monitor::Context &context);

constexpr double default_strength = 2;
std::optional<double> given_strength(const Settings &settings);

/// Whether the case gives Strength or Cap.
bool is_monitor_tuned(const Settings &settings);

} // namespace kinemesh::internal
