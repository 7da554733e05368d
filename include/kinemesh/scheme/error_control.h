#pragma once

#include <kinemesh/grid/field.h>
#include <kinemesh/problem/problem.h>

#include <numbers>

namespace kinemesh::internal {

/// The diagonal of the two-stage, L-stable, second-order SDIRK method that both schemes use.
constexpr double sdirk_gamma = 1 - std::numbers::sqrt2 / 2;

/// Turns the value of that method's first stage into a guess for the end of the step.
void extrapolate_stage(const Array &before, Array &stage);

/// Chooses steps whose error stays in proportion to the error in space.
///
/// The measure of a step is how far u bends away from a straight line in time, dt^2 u_tt / 2. The
/// measure of the mesh estimates the difference of order degree + 1 between neighbouring nodes,
/// which scales like the interpolation error. Holding the first to a fixed share of the second
/// makes the global error of a second-order method, dt^2, fall like h^(degree + 1). No tolerance
/// with units is needed, and a mesh that does not resolve a feature is not integrated as if it did.
class ErrorControl {
public:
  /// `fixed` are the offsets of the Dirichlet nodes, whose values the step does not decide.
  ErrorControl(const Settings &settings, const Field &layout, std::vector<Offset> fixed,
               int components = 1);

  /// The best step, from an attempted one. `inner` is the stage value at time + fraction * step.
  double preferred_step(double step, const Array &before, const Array &inner, double fraction,
                        const Array &after);

  void keep(Archive &archive) { archive(widest_range_); }

private:
  template <typename Kernel>
  double mean_square(const Range &range, const Kernel &kernel) const;
  double spatial_variation(const Array &u) const;

  Block lattice_;
  int degree_;
  int components_; ///< one after the other in each array
  double share_;
  double relative_spacing_;
  std::vector<Offset> fixed_;
  Array bend_;
  double widest_range_ = 0;
};

/// The fastest rates of the equation's terms on a mesh, as inverse times.
struct Rates {
  double convection; ///< cells crossed
  double diffusion;
  double reaction;

  double total() const { return convection + diffusion + reaction; }
};

/// An estimate from the cells' corners, for a first step.
Rates estimate_rates(const Problem &problem, const Mesh &mesh, const Field &u, double time);

} // namespace kinemesh::internal
