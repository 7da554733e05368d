#pragma once

#include <kinemesh/grid/archive.h>
#include <kinemesh/settings/settings.h>
#include <kinemesh/time/runge_kutta.h>
#include <kinemesh/time/step.h>

#include <numbers>

namespace kinemesh::internal {
/// Holds the error of a step in proportion to the error in space.
///
/// The local error estimate is dt^2 u_tt / 2, by which u leaves a straight line in time. The
/// measure of the mesh estimates the difference of order degree + 1 between neighbouring nodes,
/// which scales like the interpolation error. Holding the first to a fixed share of the second
/// makes the global error of a second-order method, dt^2, fall like h^(degree + 1). No tolerance
/// with units is needed, and a mesh that does not resolve a feature is not integrated as if it did.
class ErrorEstimator {
public:
  /// `fixed` are the offsets of the Dirichlet nodes, whose values the step does not decide.
  ErrorEstimator(const Settings &settings, const Block &support, int degree,
                 std::vector<Offset> fixed, int components = 1);

  /// `inner` is the result of an Euler step over that fraction of the step, and is overwritten.
  LocalError estimate(const Array &before, Array &inner, double fraction, const Array &after);

  /// For the last attempt of a stepper, by the embedded method if it has an explicit first stage.
  /// That
  /// estimate falls like the global error, so it is held to the same measure.
  LocalError estimate(const Tableau &method, RungeKutta &stepper, const Array &before,
                      const Array &after);

  /// For a mesh that was refined. `cells` is the number along its longest side before any
  /// refinement.
  void change_mesh(const Block &support, std::vector<Offset> fixed, int cells);

  const Block &support() const { return support_; }

  void keep(Archive &archive) { archive("widest_range", widest_range_); }

private:
  template <typename Kernel>
  double mean_square(const Range &range, const Kernel &kernel) const;
  double spatial_variation(const Array &u, double order) const;

  /// For an estimate that grows with the first power of the step, against a measure that grows with
  /// the second power of the cells' size.
  double ratio_of(Array &local_error, int in_time, double in_space, const Array &before,
                  const Array &after);
  /// The sums over the directions of the mean squares of the first and the second differences.
  std::array<double, 2> differences(const Array &u) const;

  Block support_;
  int degree_;
  int components_; ///< one after the other in each array
  double theta_;
  double relative_spacing_;
  std::vector<Offset> fixed_;
  double widest_range_ = 0;
};
} // namespace kinemesh::internal
