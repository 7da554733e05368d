#pragma once

#include <kinemesh/line/banded_newton.h>
#include <kinemesh/line/terms.h>
#include <kinemesh/scheme/scheme.h>
#include <kinemesh/time/runge_kutta.h>

namespace kinemesh::internal {

extern const Key<std::optional<double>> weight_key;

/// A scheme in one dimension whose unknowns y hold the nodes' positions too. It states its
/// equations as
///
///     R(t, y, dC/dt) = 0,
///
/// where the content C(y) begins with y itself and may go on with conserved quantities. This class
/// integrates them: by an L-stable SDIRK method, or with a weight sigma between
/// the old and the new time level.
class LineScheme : public Scheme, private Operator {
public:
  double start(double time) final;
  StepAdvice attempt(const Step &step) final;
  void accept() override;
  Solution solution(Which which) const final;
  void keep(Archive &archive) override { archive("time", time_, "y", y_, "u", u_.values); }

protected:
  /// `method` serves automatic steps; fixed ones are of second order.
  LineScheme(const Context &context, int degree, int per_node, int bandwidth,
             const Tableau &method);

  /// Given y with the positions in place, fills in the rest, and marks the algebraic equations.
  virtual void initialise(double time, Array &y, std::vector<bool> &algebraic) = 0;

  /// The typical size of each unknown that is not a position.
  virtual void measure_scales(const Array &y, Array &scales) = 0;

  /// Appends the conserved quantities.
  virtual void append_content(const Array & /*y*/, Array & /*content*/) {}

  virtual void residual(double time, const Array &y, const Array &rate, Array &result) = 0;

  /// u at the support points.
  virtual void show(double time, const Array &y, Array &u) = 0;

  /// May change the outcome of an attempt, as re-inserting a node does.
  virtual void finish(Array & /*y*/) {}

  /// Whether the solution is too rough in time for a high order to pay. Automatic steps are then
  /// those of the implicit Euler method.
  virtual bool is_rough() const { return false; }

  /// Copies the positions out of y.
  void positions(const Array &y, Array &x) const;

  int node_at(const LineTerms::End &end) const { return end.outward > 0 ? layout.cells : 0; }
  const Array &state() const { return y_; }
  double time() const { return time_; }
  bool has_automatic_steps() const { return automatic_step_; }

  const LineLayout layout;
  LineTerms terms;
  std::vector<long> labels; ///< of the nodes, if those can leave their order

private:
  void content(double fraction, const Array &y, Array &result) final;
  void solve(const Stage &stage, Array &y) final;

  /// rate_ = inverse_step (C(y) - known)
  void set_rate(const Array &y, const Array &known, double inverse_step);

  /// R(time, y, that rate) as a function of y.
  auto equations_of(const Stage &stage);
  void weighted_step(double sigma, double time, double step, Array &y);

  /// Each returns the error of its step relative to what is allowed.
  double runge_kutta_step(const Step &step);
  double checked_weighted_step(double sigma, double step);
  double euler_error(double step);

  /// Of a sum of states with these weights, which add up to zero.
  double relative_error(double time, std::initializer_list<std::pair<double, const Array *>> terms);
  void publish();

  const Equation &equation_;
  const Mesh &mesh_;
  std::vector<Range> free_ends_;
  std::optional<double> weight_;
  bool automatic_step_;
  double tolerance_;
  const Tableau &method_;
  RungeKutta stepper_;
  double resolution_; ///< the relative error in space that this many cells suggest
  BandedNewton newton_;
  std::vector<bool> algebraic_;
  double time_ = 0;
  double next_time_ = 0;
  Array y_;
  Array next_;
  Array scales_;
  Array rate_;
  Field u_;
  Field next_u_;
  Mesh next_mesh_;
};

} // namespace kinemesh::internal
