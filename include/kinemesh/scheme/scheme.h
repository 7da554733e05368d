#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/mover/mover.h>
#include <kinemesh/problem/problem.h>
#include <kinemesh/settings/registry.h>

#include <limits>
#include <optional>
#include <span>
#include <string>

namespace kinemesh::internal {

/// One time step, over which the nodes move in straight lines from `start` to `end`.
struct Step {
  double time;
  double size;
  const Mesh &start;
  const Mesh &end; ///< the same object as `start` if the mesh is at rest

  bool moves() const { return &start != &end; }
};

/// What an attempted step shows about step sizes.
struct StepAdvice {
  static constexpr double unlimited = std::numeric_limits<double>::infinity();

  double preferred = unlimited; ///< for the next step
  double accurate = unlimited;  ///< at which the error in time is in proportion
  double stable = unlimited;    ///< beyond which the result is void

  /// The advice that heeds both.
  StepAdvice with(const StepAdvice &other) const {
    return {std::min(preferred, other.preferred), std::min(accurate, other.accurate),
            std::min(stable, other.stable)};
  }

  /// With a further limit for the sake of accuracy.
  StepAdvice within(double limit) const { return with({limit, limit}); }
};

/// The work of a scheme's linear solver.
struct SolverStatistics {
  void keep(Archive &archive) { archive(method, solves, iterations, most_iterations); }

  std::string method;
  long solves = 0;
  long iterations = 0;
  int most_iterations = 0;
};

/// The account of what a scheme conserves. But for its defect, the mass has changed by what was
/// supplied.
struct Balance {
  double supplied; ///< since the start, through the walls and by sources
  double scale;    ///< the size of the terms that make up the mass
};

/// A discretisation of the problem in space and time, on whatever mesh it is given.
class Scheme {
public:
  struct Context {
    const Problem &problem;
    const Settings &settings;
    const Block &block;
    Mover *mover = nullptr; ///< needed only if it is not a staged one

    Coupling coupling() const { return mover == nullptr ? Coupling::staged : mover->coupling(); }
  };
  static constexpr const char *kind = "scheme";

  virtual ~Scheme() = default;

  /// Takes the problem's initial value on this mesh, and returns a size for the first step.
  virtual double start(const Mesh &mesh, double time) = 0;

  /// Computes the solution at the end of the step, but keeps the present one until accept(). So a
  /// step is rolled back by not accepting it. May throw a NumericalError.
  virtual StepAdvice attempt(const Step &step) = 0;

  /// Likewise for the steady state on this mesh. The present values are the first guess.
  virtual void attempt_steady(const Mesh &mesh, double time) = 0;

  /// A scheme may solve only roughly while the mesh still adapts. Then it solves in full here, on
  /// the last mesh, and returns true.
  virtual bool attempt_final_steady(const Mesh & /*mesh*/, double /*time*/) { return false; }

  virtual void accept() = 0;

  /// The present solution and the attempted one, as the problem's fields.
  virtual std::span<const Field> solution() const = 0;
  virtual std::span<const Field> attempted() const = 0;

  virtual Offset unknown_count() const { return solution().front().unknown_count(); }

  /// For a flow: the largest discrete divergence, relative to the speed over the cell's size.
  virtual std::optional<double> divergence() const { return std::nullopt; }

  /// A scheme that moves the nodes itself gives their places here, after start() and after each
  /// attempt.
  virtual const Mesh *own_mesh() const { return nullptr; }

  /// If nodes can leave their order, a number for each that stays with it; otherwise empty.
  virtual std::span<const long> node_labels() const { return {}; }

  /// Once the solution has all but vanished: when it will have.
  virtual std::optional<double> extinction_time() const { return std::nullopt; }

  /// If no step can follow the present state: why not.
  virtual std::optional<std::string> dead_end() const { return std::nullopt; }

  /// The integral of u, by the rule under which the scheme conserves it.
  virtual double mass(const Mesh &mesh) = 0;

  /// For schemes that keep this account. It leaves out what passes a phase front.
  virtual std::optional<Balance> balance() const { return std::nullopt; }

  /// In one phase of a Stefan problem: the integral of D du/dn over the attempted step, against the
  /// hat function of each node of the front.
  virtual std::span<const double> front_supply() const { return {}; }

  /// The degree of the elements, for schemes that offer a choice.
  virtual std::optional<int> degree() const { return std::nullopt; }

  virtual SolverStatistics statistics() const { return {}; }

  /// All that it needs to go on from `mesh`, to the last bit. Before loading, it has been started.
  virtual void keep(Archive &archive, const Mesh &mesh) = 0;

  /// Whether it works on a part of a grid.
  virtual bool is_distributed() const { return false; }

  /// A low estimate of a run's memory, to refuse a hopeless one before it starts.
  virtual double bytes_per_cell() const = 0;
};

extern const Key<Registry<Scheme>::Entry> scheme_key;
extern const Key<int> degree_key;
extern const Key<std::optional<double>> step_key; ///< none for automatic steps
extern const Key<double> tolerance_key;

} // namespace kinemesh::internal
