#pragma once

#include <kinemesh/grid/mesh.h>
#include <kinemesh/problem/boundary.h>
#include <kinemesh/problem/coefficients.h>
#include <kinemesh/problem/domain.h>
#include <kinemesh/problem/flow.h>
#include <kinemesh/problem/held_line.h>
#include <kinemesh/problem/stefan.h>
#include <kinemesh/settings/settings.h>

#include <optional>
#include <vector>

namespace kinemesh::internal {

/// u_t + b . grad u + div F(u) = div(D(u) grad u) + S(u), with its domain and data. A Stefan
/// problem has one such equation in each phase. A flow has its data in `flow`, and those of its
/// first component here too.
struct Problem {
  explicit Problem(const Settings &settings);

  bool is_steady() const { return !end_time; }

  /// Of the fields that a solution shows.
  std::vector<std::string> field_names() const;

  bool has_free_end() const;
  bool has_convection() const { return !all_zero(velocity) || !all_zero(flux); }

  /// The source under which `u` solves the equation.
  Formula residual(const Formula &u) const;

  /// max(D, 0). A diffusivity such as u^3 must not turn negative where u undershoots zero slightly;
  /// the time loop ends a run in which it really is negative.
  Coefficient forward_diffusivity() const;

  /// S and the boundary data: the terms that take u at a point, and no derivative of it.
  std::vector<Coefficient> local_terms() const;

  /// Those with b, F and D.
  std::vector<Coefficient> all_data() const;

  int dimension;
  Domain domain;
  double start_time;
  std::optional<double> end_time; ///< none for a steady problem
  std::optional<Coefficient> exact;
  std::vector<Coefficient> velocity;
  std::vector<Coefficient> flux;
  Coefficient diffusivity;
  Coefficient source;
  Coefficient initial;
  std::vector<BoundaryCondition> boundary;
  std::optional<HeldLine> held_line;
  bool source_is_manufactured;

  std::optional<FlowData> flow;
  std::optional<StefanData> stefan;
  std::optional<Wall> front_wall; ///< if this is one phase of a Stefan problem

  /// Terms such as u^1.5, as they were typed, that have no value for u < 0 in an equation which
  /// keeps u >= 0. Above they stand with max(u, 0) for u, so that a slight undershoot does not end
  /// a run.
  std::vector<Coefficient> one_sided_terms;
};

} // namespace kinemesh::internal
