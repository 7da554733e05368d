#pragma once

#include <kinemesh/base/function_ref.h>
#include <kinemesh/equation/equation.h>
#include <kinemesh/grid/archive.h>
#include <kinemesh/settings/registry.h>

#include <limits>

namespace kinemesh::internal {
/// Writes u at the nodes of a physical mesh.
using Sampler = FunctionRef<void(const Mesh &, Array &)>;

/// How a mover's nodes are tied to the solution. In the last three, the scheme solves for both
/// simultaneously.
enum class Coupling {
  none,         ///< they never move
  alternating,  ///< the mover names the next mesh, and then the scheme takes its step
  velocity_law, ///< the mover gives the nodes' velocities
  mass_shares,  ///< each cell keeps its share of the mass
  front         ///< the mover fits the mesh to a front
};

constexpr bool is_simultaneous(Coupling coupling) {
  return coupling > Coupling::alternating;
}

/// What the nodes do in a step.
enum class Proposal {
  at_rest,
  new_path,
  same_path ///< they go on as was planned for an earlier step
};

/// Decides where the nodes go. For each step an alternating mover names the mesh at the end; on the
/// way there, every node moves in a straight line at constant speed.
class Mover {
public:
  /// Before any run, a mover is made on a mesh of moderate size only to refuse senseless input.
  enum class Purpose { run, check };

  struct Context {
    const Equation &equation;
    const Settings &settings;
    const Block &block;
    Purpose purpose = Purpose::run;
    bool is_coarse_level = false; ///< whether a finer mesh is interpolated from this one
  };
  struct Support {
    bool takes_mesh_file = false;
    Features features = features_of_terms();
  };
  static constexpr const char *kind = "mover";

  struct Traits {
    Coupling coupling = Coupling::alternating;
    bool depends_on_time =
        false; ///< whether the mesh would move even if the solution did not change
    bool depends_on_solution = false;
    int watched_field = 0;
    bool is_distributed = false; ///< whether it works on a part of a grid
    bool prefers_cells = false;  ///< whether it was made for a cell-centred scheme
  };

  explicit Mover(const Traits &traits) : traits_(traits) {}
  virtual ~Mover() = default;

  const Traits &traits() const { return traits_; }

  /// Fits `mesh` to data that can be sampled anywhere: the initial value, or a steady solution.
  virtual void fit(DomainMesh &mesh, double time, Sampler sample) = 0;

  /// Shows the mover the initial state, and then each accepted one.
  virtual void observe(const DomainMesh & /*mesh*/, const Field & /*u*/, double /*time*/) {}

  /// Writes the mesh for time + step to `end`, unless the nodes rest. After a rejected step it is
  /// asked again with a shorter one.
  virtual Proposal propose(const DomainMesh &start, double time, double step, DomainMesh &end) = 0;

  /// The longest step over which the mesh can keep up.
  virtual double longest_step() const { return std::numeric_limits<double>::infinity(); }

  /// What it remembers from step to step.
  virtual void keep(Archive &) {}

  /// The one field that is called u here. It lives until the next call.
  virtual const Field &watched(const Solution &solution) {
    return solution.fields[traits_.watched_field];
  }

  /// J / f - 1 for each cell, where f is the size that the mover wants for it in this state. Null
  /// if the mover has no such aim.
  virtual const Array *size_errors(const DomainMesh & /*mesh*/, const Field & /*u*/,
                                   double /*time*/) {
    return nullptr;
  }

private:
  Traits traits_;
};

/// A mover that is also of this kind sees the outcome of short trial steps before the first one.
/// They are all rolled back.
class TrialSteps {
public:
  virtual ~TrialSteps() = default;
  virtual bool wants_trial() const = 0;
  virtual void observe_trial(const DomainMesh &end, const Field &u, double time) = 0;
};

extern const Key<Registry<Mover>::Entry> mover_key;

/// The mover that all others are compared with.
constexpr const char *fixed_mover = "fixed";

/// The case's mover. Refuses one that does not serve the domain.
std::unique_ptr<Mover> make_mover_of_case(const Mover::Context &context);

/// How often a scheme may halve the cells of the mover's mesh, where the solution needs that.
extern const Key<std::optional<int>> levels_key;
int refinement_levels(const Settings &settings);
} // namespace kinemesh::internal
