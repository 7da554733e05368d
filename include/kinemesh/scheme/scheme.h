#pragma once

#include <kinemesh/equation/equation.h>
#include <kinemesh/mover/mover.h>
#include <kinemesh/settings/registry.h>
#include <kinemesh/time/step.h>

#include <limits>
#include <optional>
#include <span>
#include <string>

namespace kinemesh::internal {
class Bounds;

/// A state of a run: the present one, or the outcome of the last attempt at a step.
enum class Which { accepted, attempted };

/// A discretisation of an equation in space and time, on whatever mesh it is given.
class Scheme {
public:
  struct Context {
    const Equation &equation;
    const Settings &settings;
    const Mesh &mesh; ///< the owner keeps it at the accepted state
    Mover *mover = nullptr;
    const DomainMesh *nodes = nullptr; ///< whose physical mesh is `mesh`
    const Bounds *bounds =
        nullptr; ///< the owner keeps them at the accepted state; a limiter needs them

    Mover::Traits mover_traits() const {
      return mover != nullptr ? mover->traits() : Mover::Traits();
    }
  };

  /// What a scheme can do. An entry without a family is one: it stands for its best member.
  struct Support {
    bool serves(Coupling coupling) const { return std::ranges::count(couplings, coupling) > 0; }

    std::string family = {};
    std::vector<std::string> equations = {"transport"};
    std::vector<Coupling> couplings = {Coupling::none, Coupling::alternating};
    bool has_degree = false;
    bool is_distributed = false;
    bool solves_roughly = false; ///< whether it tells a rough steady solve from a full one
    bool integrates_data =
        false; ///< whether it sees sources and layers that lie between its points

    Features features = {};

    /// Whether, with these settings, it finds the entropy solution where the flux is not convex.
    bool (*keeps_entropy)(const Settings &) = [](const Settings &) { return false; };

    /// Of the members that serve a run, its family takes the one for which this is greatest.
    int (*preference)(const Context &) = [](const Context &) { return 1; };

    /// A low estimate of the memory, to refuse a hopeless run before it starts.
    double (*bytes_per_cell)(int dimension, int degree) = nullptr;
  };
  static constexpr const char *kind = "scheme";

  virtual ~Scheme() = default;

  /// Takes the initial value on the context's mesh, and returns a size for the first step.
  virtual double start(double time) = 0;

  /// Computes the solution at the end of the step, but keeps the present one until accept(). So a
  /// step is rolled back by not accepting it. May throw a NumericalError.
  virtual StepAdvice attempt(const Step &step) = 0;
  virtual void accept() = 0;

  /// A scheme that moves the nodes itself has them in the attempted solution, also after start().
  virtual Solution solution(Which which) const = 0;

  /// Of the accepted state: at least the mass.
  virtual void report(Quantities &quantities) = 0;

  /// All that it needs to go on, to the last bit. Before loading, it has been started.
  virtual void keep(Archive &archive) = 0;

  /// On all ranks together.
  Offset unknown_count() const { return unknown_count_; }

protected:
  Offset unknown_count_ = 0;
};

using SchemeEntry = Registry<Scheme>::Entry;

/// The member that a family chooses for this run, or else the entry itself. Refuses one that does
/// not serve the equation or the mover.
SchemeEntry choose_discretisation(const SchemeEntry &entry, const Scheme::Context &context);

/// The scheme whose cells are a deal.II triangulation. No other can take a mesh file, or refine.
constexpr const char *forest_scheme = "dealii";

/// Why the case needs that scheme, if it does.
std::optional<std::string> need_of_forest(const Settings &settings);

extern const Key<SchemeEntry> scheme_key;
extern const Key<int> degree_key;

namespace reported {

/// The integral of u, by the rule under which the scheme conserves it.
extern const Quantity mass;

/// For schemes that keep an account: what walls and sources have added to the mass since the start,
/// and the size of the terms that make up the mass. What passes an interface is left out.
extern const Quantity supplied;
extern const Quantity mass_scale;

/// For schemes that refine: over the steps in time, and over all meshes.
extern const Quantity mean_unknowns;
extern const Quantity max_unknowns;

/// Once the solution has all but vanished: when it will have. That ends the run.
extern const Quantity extinction_time;

} // namespace reported
} // namespace kinemesh::internal
