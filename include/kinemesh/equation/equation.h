#pragma once

#include <kinemesh/base/interval.h>
#include <kinemesh/base/quantities.h>
#include <kinemesh/equation/boundary.h>
#include <kinemesh/equation/interior_condition.h>
#include <kinemesh/equation/view.h>
#include <kinemesh/grid/solution.h>

namespace kinemesh::internal {

std::vector<Formula> gradient_of(const Formula &formula, int dimension);

/// The terms and data of one unknown: c(u) u_t + b . grad u + div F(u) = div(D(u) A grad u) + S(u).
struct Component {
  bool has_convection() const { return !all_zero(velocity) || !all_zero(flux); }

  /// F - D A grad u, for a function `u` of the position.
  std::vector<Formula> total_flux(const Formula &u) const;

  /// The source under which `u` solves the equation.
  Formula residual(const Formula &u, const Domain &domain) const;

  /// Multiplies b, F, D, S and the walls' fluxes.
  void scale(const Formula &factor);

  /// The terms in the flux (F - D A grad u) . n through a wall without Dirichlet data, with du/dn
  /// as the source. A given flux stands as du/dn under D = 1.
  Component on_wall(const BoundaryCondition &condition) const;

  /// D and A: the terms that multiply the gradient in the flux.
  std::vector<Coefficient> conduction() const;

  /// max(D, 0). A diffusivity such as u^3 must not turn negative where u undershoots zero slightly;
  /// the time loop ends a run in which it really is negative.
  Coefficient forward_diffusivity() const;

  /// S and the boundary data: the terms that take u at a point, and no derivative of it.
  std::vector<Coefficient> local_terms() const;

  std::optional<Coefficient> exact;
  std::vector<Coefficient> velocity;
  std::vector<Coefficient> flux;
  Coefficient diffusivity;             ///< of a tensor, the mean of its diagonal
  std::vector<Coefficient> anisotropy; ///< A by rows; empty if it is the identity
  Coefficient capacity = {{}, 1};
  Coefficient source;
  Coefficient initial;
  std::vector<BoundaryCondition> boundary;
};

/// A number that can be read off a solution, for comparison with a published one.
struct Observable {
  enum class Needs { nothing, point, along };

  std::string name;
  Needs needs;
  /// Nothing if it does not exist in that state. `along` runs from 0 to 1 on a front.
  std::function<std::optional<double>(const Solution &, const Point &point, double along)> of;
};

/// The equation of a case, with its domain and data. This class is the transport equation. Other
/// types derive from it, and what they add is known only to their own modules.
///
/// Terms stay formulas, so that each scheme can differentiate them and evaluate together those that
/// it needs at one place.
class Equation {
public:
  /// What holds where the case is silent and has no exact solution.
  struct Defaults {
    double initial_value;
    BoundaryKind wall; ///< with zero data
  };

  explicit Equation(const Settings &settings,
                    const Defaults &defaults = {0, BoundaryKind::derivative});
  virtual ~Equation() = default;

  /// Refuses data whose check takes too long to be repeated for each run.
  virtual void check(const Settings &settings) const;

  /// The terms whose flux Output/Quantities calls the inflow; none if that has no meaning.
  virtual std::optional<Component> balance() const { return components.front(); }

  /// The same equation with the weight of radial coordinates in all terms but the first, so that
  /// its divergence is the Cartesian one.
  Equation planar() const;
  /// Adds what is to be reported of a run's last state.
  enum class Ending { reached, stopped_early };
  virtual void measure(const Solution &, Ending, Quantities &) const {}
  virtual std::vector<Observable> observables() const;

  bool is_steady() const { return !end_time; }
  /// From the start to the end; of a steady problem, only the start.
  Interval times() const { return {start_time, end_time.value_or(start_time)}; }
  bool has_free_end() const;
  bool has_dirichlet_data() const;
  /// Whether nothing ties u to a level, so that its steady state may depend on the initial mass.
  bool may_keep_mass() const;
  const std::vector<std::string> &field_names() const { return unknowns.fields; }
  /// Whether the initial value of the first component is not all that a mesh needs to see.
  bool has_several_fields() const { return field_names().size() > 1 || unknowns.is_system; }

  /// A term of a system as one field sees it: that field is u, the others are at these levels, and
  /// all derivatives vanish. Any other equation's term stays as it is.
  Formula seen_by(int field, Formula term, std::span<const double> levels = {}) const;

  /// The scalar equation of one field of a system, in that sense.
  Equation alone(int field, std::span<const double> levels) const;

  /// The terms and boundary data of all components, and the map of a domain that moves.
  std::vector<Coefficient> all_data() const;

  const Component &scalar() const {
    KINEMESH_ASSERT(components.size() == 1);
    return components.front();
  }

  const EquationType *type;
  Unknowns unknowns;
  int dimension;
  Domain domain;
  double start_time;
  std::optional<double> end_time; ///< none for a steady problem
  std::vector<Component> components;
  std::optional<InteriorCondition> interior;
  bool source_is_manufactured;
  UsedFeatures features;

  /// A constant capacity, by which the components' terms have been divided.
  double capacity_scale = 1;

  std::vector<Coefficient> tensor;  ///< D by rows as it was typed; empty for a scalar
  bool has_moving_boundary = false; ///< such as a free end, which a fixed mesh cannot follow

  /// A wall with u = 0 behind which another equation holds. Schemes report the flux through it.
  std::optional<Wall> interface;

  /// Whether it is one parabolic or hyperbolic equation for one unknown, whose solutions keep their
  /// order.
  bool has_comparison_principle = true;
  /// Terms such as u^1.5 that have a value only for some u, as they were typed. In the components
  /// they hold u within that range, so that a slight overshoot does not end a run.
  std::vector<Coefficient> restricted_terms;

  int watched_field = 0; ///< by a mesh, unless the case names another
  /// What a mesh follows in a system: each field in turn, and perhaps more. A variation that is
  /// far below `size` is noise.
  struct Signal {
    Formula value;
    Formula size;
  };
  std::vector<Signal> signals;
  std::vector<int> velocity_fields; ///< that form a vector
  std::vector<View> views = {{"solution", "solution"}};

protected:
  /// For a type that has its own terms: refuses Velocity, Flux, Diffusivity and Capacity.
  static void refuse_transport_keys(const Settings &settings, const std::string &message);

private:
  Component read_terms(const Settings &settings, int number, const Defaults &defaults);
  void simplify_capacity();
  void find_features();
  void check_times(const Settings &settings) const;
};

std::unique_ptr<const Equation> read_equation(const Settings &settings);

namespace reported {

/// The largest distance of a front from its exact place, if the equation knows that.
extern const Quantity front_error;

} // namespace reported

} // namespace kinemesh::internal
