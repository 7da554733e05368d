#pragma once

#include <kinemesh/problem/line_equation.h>
#include <kinemesh/scheme/banded_newton.h>
#include <kinemesh/scheme/scheme.h>

namespace kinemesh::internal {

struct Sdirk;

extern const Key<std::optional<double>> weight_key;

/// A scheme in one dimension whose unknowns y hold the nodes' positions too. It states its
/// equations as
///
///     R(t, y, dC/dt) = 0,
///
/// where the content C(y) begins with y itself and may go on with conserved quantities. This class
/// integrates them: by an L-stable SDIRK method, or with a weight sigma between
/// the old and the new time level.
class CoupledScheme : public Scheme {
public:
  double start(const Mesh &mesh, double time) final;
  StepAdvice attempt(const Step &step) final;
  void attempt_steady(const Mesh &, double) final;
  void accept() override;
  void keep(Archive &archive, const Mesh &) override { archive(time_, y_, u_.values); }

  std::span<const Field> solution() const final { return {&u_, 1}; }
  std::span<const Field> attempted() const final { return {&next_u_, 1}; }
  const Mesh *own_mesh() const final { return &next_mesh_; }
  double bytes_per_cell() const final {
    return 8.0 * layout.per_node * (3 * layout.bandwidth + 20);
  }

protected:
  CoupledScheme(const Context &context, int degree, int per_node, int bandwidth);

  /// Given y with the positions in place, fills in the rest, and marks the algebraic equations.
  virtual void initialise(double time, Array &y, std::vector<bool> &algebraic) = 0;

  /// The typical size of each unknown that is not a position.
  virtual void measure_scales(const Array &y, Array &scales) = 0;

  /// Appends the conserved quantities.
  virtual void append_content(const Array & /*y*/, Array & /*content*/) {}

  virtual void residual(double time, const Array &y, const Array &rate, Array &result) = 0;

  /// u on the lattice.
  virtual void show(double time, const Array &y, Array &u) = 0;

  /// May change the outcome of an attempt, as re-inserting a node does.
  virtual void finish(Array & /*y*/) {}

  /// Whether the solution is too rough in time for a high order to pay. Automatic steps are then
  /// those of the implicit Euler method.
  virtual bool is_rough() const { return false; }

  /// Copies the positions out of y.
  void positions(const Array &y, Array &x) const;

  int node_at(const LineEquation::End &end) const { return end.outward > 0 ? layout.cells : 0; }
  const Array &state() const { return y_; }
  double time() const { return time_; }
  bool has_automatic_steps() const { return automatic_step_; }

  const LineLayout layout;
  LineEquation equation;

private:
  void content(const Array &y, Array &result);

  /// rate_ = (C(y) - known) / span
  void set_rate(const Array &y, const Array &known, double span);

  /// R(time, y, (C(y) - known) / span) as a function of y.
  auto stage_equations(double time, double span, const Array &known);
  void solve_implicit(double time, double span, const Array &known, Array &y,
                      BandedNewton::Jacobian jacobian = BandedNewton::Jacobian::fresh);

  /// Puts next_ on the line from the start through the nearest of the earlier stages' values.
  void guess_stage(int stage, std::span<const Array> values);
  void weighted_step(double sigma, double time, double step, Array &y);

  /// Each returns the error of its step relative to what is allowed.
  double sdirk_step(double step);
  double checked_weighted_step(double sigma, double step);
  double euler_error(double step);

  /// Of a sum of states with these weights, which add up to zero.
  double relative_error(double time, std::initializer_list<std::pair<double, const Array *>> terms);
  void publish();

  const Problem &problem_;
  std::optional<double> weight_;
  bool automatic_step_;
  double tolerance_;
  const Sdirk &method_;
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
