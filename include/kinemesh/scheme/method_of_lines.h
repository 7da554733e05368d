#pragma once

#include <kinemesh/scheme/limiter.h>
#include <kinemesh/scheme/scheme.h>
#include <kinemesh/solver/linear_solver.h>
#include <kinemesh/time/error_estimator.h>
#include <kinemesh/time/runge_kutta.h>

namespace kinemesh::internal {
/// The unknowns y of a discretisation, and the fields that show them.
struct State {
  Array &y() { return unknowns.empty() ? fields.front().values : unknowns; }

  std::vector<Field> fields;
  Array unknowns = {}; ///< empty if the first field holds them
};

/// An equation made discrete in space. It knows nothing of the method in time.
class Discretisation : public Operator {
public:
  struct Setup {
    State blank;
    Offset unknown_count;
    const Tableau *explicit_method; ///< either may be null
    const Tableau *implicit_method;
    std::optional<ErrorEstimator> estimator = {}; ///< none if stability alone decides the step
    std::optional<Limiter> limiter = {};
    /// In place of one estimator, if y holds several fields in turn, each in units of its own.
    std::vector<ErrorEstimator> field_estimators = {};
  };

  /// What stability asks of a step, by the rates that the last attempt has met.
  struct Limits {
    StepAdvice explicit_method = {};
    StepAdvice implicit_method = {};
  };

  explicit Discretisation(const Scheme::Context &context)
      : context(context), equation(context.equation), block(context.mesh.block) {}

  virtual Setup setup() const = 0;

  /// Writes the initial value, and returns a size for the first step.
  virtual double start(double time, State &state) = 0;

  /// Precedes the stages of each attempt. The step must outlive them.
  void begin(const Step &step) {
    step_ = &step;
    prepare();
  }
  virtual Limits limits() const { return {}; }

  /// For a limiter: what a unit of each unknown adds to the mass at the end of the attempted step.
  virtual void find_masses(Array & /*masses*/) {}

  /// In place of those, where the nodes hold an enthalpy.
  virtual const Contents *contents() { return nullptr; }

  /// Fills in the fields on that mesh, unless they hold the unknowns.
  virtual void show(const Mesh &, State &) {}
  virtual void accept(const Array & /*y*/) {}

  virtual void report(const Array &y, Quantities &quantities) = 0;
  virtual SolverStatistics statistics() const { return {}; }
  virtual void keep(Archive &archive, State &state) = 0;

  /// If the equation has an interface: the integral of D du/dn over the attempted step, against the
  /// hat function of each node there.
  virtual std::span<const double> interface_supply() const { return {}; }

protected:
  /// Follows the mesh into step().
  virtual void prepare() = 0;
  const Step &step() const { return *step_; }

  const Scheme::Context context;
  const Equation &equation;
  const Block block;

private:
  const Step *step_ = nullptr;
};

/// A discretisation in space, advanced by Runge-Kutta methods. If it offers both kinds, a step is
/// explicit whenever that is stable, and its size is chosen for the kind that is cheaper.
class MethodOfLines : public Scheme {
public:
  MethodOfLines(const Context &context, std::unique_ptr<Discretisation> space)
      : MethodOfLines(context, space->setup(), space) {}

  double start(double time) final;
  StepAdvice attempt(const Step &step) final;
  void accept() final;
  Solution solution(Which which) const final;
  void report(Quantities &quantities) final;
  void keep(Archive &archive) final;

  Discretisation &space() const { return *space_; }

protected:
  virtual StepAdvice advance(const Step &step, Array &y, Array &next);

private:
  MethodOfLines(const Context &context, Discretisation::Setup setup,
                std::unique_ptr<Discretisation> &space);

  /// Returns whether it has changed the attempt.
  bool limit(const Step &step);
  LocalError estimate_by_field(const Tableau &method, const Array &y, const Array &next);
  LocalError estimate_and_limit(const Step &step, const Tableau &method, const Array &y,
                                Array &next);

  const Bounds *bounds_;
  const Mesh &mesh_;
  const Mesh *end_; ///< of the last attempt
  int components_;
  bool reacts_;
  std::unique_ptr<Discretisation> space_;
  const Tableau *explicit_;
  const Tableau *implicit_;
  std::optional<ErrorEstimator> estimator_;
  std::optional<Limiter> limiter_;
  std::vector<ErrorEstimator> field_estimators_;
  bool is_steady_ = false; ///< whether the last attempt was a steady solve
  RungeKutta stepper_;
  State state_;
  State next_;
};

/// The factory for a registration.
template <typename Space>
std::unique_ptr<Scheme> method_of_lines(const Scheme::Context &context) {
  return std::make_unique<MethodOfLines>(context, std::make_unique<Space>(context));
}
} // namespace kinemesh::internal
